using System.ComponentModel.DataAnnotations;
using Auction.Accounts;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.RazorPages;
using Microsoft.AspNetCore.RateLimiting;

namespace Auction.Pages;

[EnableRateLimiting(AccountServices.SignInLimit)]
public sealed class SignInModel(AccountBook accounts) : PageModel
{
    [BindProperty, Required, Length(0, 40, ErrorMessage = "A name may have at most {2} characters.")]
    [RegularExpression(@"[^\p{Cc}\p{Cf}]*", ErrorMessage = "A name cannot have invisible characters.")]
    public string Name { get; set; } = "";

    [BindProperty, Required, DataType(DataType.Password)]
    [Length(AccountBook.ShortestPassword, 200, ErrorMessage = "A password has {1} to {2} characters.")]
    public string Password { get; set; } = "";

    public async Task<IActionResult> OnPostAsync(string? returnUrl)
    {
        if (!ModelState.IsValid)
        {
            return Page();
        }

        // A page shows a run of spaces as one, so two names must differ by more than that.
        var name = string.Join(' ', Name.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));
        if (await accounts.SignInAsync(name, Password) is not { } user)
        {
            ModelState.AddModelError("", "That name is taken, and this is not its password.");
            return Page();
        }

        await HttpContext.SignInAsync(user);
        return LocalRedirect(Url.IsLocalUrl(returnUrl) ? returnUrl : user.IsInRole(AccountBook.Auctioneer) ? "/desk" : "/");
    }
}
