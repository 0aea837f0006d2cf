using Auction.Accounts;
using Auction.Bids;
using Auction.Lots;
using Auction.Web;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.RazorPages;

namespace Auction.Pages;

public sealed class LotModel(Catalogue catalogue, Stakes stakes, Bidding bidding) : PageModel
{
    public Lot? Lot { get; private set; }

    public IReadOnlyList<Bid> Bids { get; private set; } = [];

    public Stake? Stake { get; private set; }

    public void OnGet(long id)
    {
        (Lot, Bids, Stake) = (catalogue.Find(id), bidding.Log(id), stakes.Find(id, User.Identity?.Name));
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

        // That a bid was accepted is told by the bidder's stake, which changes when they are outbid.
        if (refusal is not null)
        {
            this.Tell(Notices.Refused, refusal);
        }

        return RedirectToPage(new { id });
    }
}
