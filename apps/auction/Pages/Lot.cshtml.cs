using Auction.Accounts;
using Auction.Bids;
using Auction.Lots;
using Auction.Web;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.RazorPages;

namespace Auction.Pages;

public sealed class LotModel(Catalogue catalogue, Bidding bidding) : PageModel
{
    public Lot? Lot { get; private set; }

    public IReadOnlyList<Bid> Bids { get; private set; } = [];

    public void OnGet(long id)
    {
        (Lot, Bids) = (catalogue.Find(id), bidding.Log(id));
        if (Lot is null)
        {
            Response.StatusCode = StatusCodes.Status404NotFound;
        }
    }

    public async Task<IActionResult> OnPostAsync(long id, long? amount)
    {
        if (User.Identity?.Name is not { } bidder)
        {
            this.Tell(Notices.Refused, "Sign in first, and then place your bid again.");
            return Challenge();
        }

        var refusal = !User.IsInRole(AccountBook.Bidder) ? "The auctioneer cannot bid."
            : amount is not (>= 1 and <= Credits.Most) ? $"A bid is {Credits.Rule}."
            : await bidding.PlaceAsync(id, bidder, amount.Value);
        this.Tell(refusal is null ? Notices.Done : Notices.Refused, refusal ?? $"Your bid of {Credits.Format(amount!.Value)} was accepted.");
        return RedirectToPage(new { id });
    }
}
