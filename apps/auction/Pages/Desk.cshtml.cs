using System.ComponentModel.DataAnnotations;
using Auction.Accounts;
using Auction.Lots;
using Auction.Web;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.RazorPages;

namespace Auction.Pages;

[Authorize(Roles = AccountBook.Auctioneer)]
public sealed class DeskModel(Catalogue catalogue) : PageModel
{
    // Length and not StringLength, which gives the field a maxlength that cuts a paste without a word.
    [BindProperty, Required, Length(0, 60, ErrorMessage = "A player's name may have at most {2} characters.")]
    public string Player { get; set; } = "";

    [BindProperty, Required, Length(0, 40, ErrorMessage = "A position may have at most {2} characters.")]
    public string Position { get; set; } = "";

    [BindProperty, Display(Name = "Opening price"), Range(1, Credits.Most, ErrorMessage = $"The opening price is {Credits.Rule}.")]
    public int OpeningPrice { get; set; } = 100;

    public async Task<IActionResult> OnPostAsync()
    {
        if (!ModelState.IsValid)
        {
            return Page();
        }

        return Report(await catalogue.AddAsync(Player.Trim(), Position.Trim(), OpeningPrice), "added");
    }

    public async Task<IActionResult> OnPostCloseAsync(long id) => Report(await catalogue.CloseAsync(id), "closed");

    public async Task<IActionResult> OnPostWithdrawAsync(long id) => Report(await catalogue.WithdrawAsync(id), "withdrawn");

    private RedirectToPageResult Report(Lot? lot, string what)
    {
        var text = lot is null ? "That lot is not open." : $"The lot for {lot.ShownPlayer} was {what}.";
        this.Tell(lot is null ? Notices.Refused : Notices.Done, text);
        return RedirectToPage(new { handler = "" });
    }
}
