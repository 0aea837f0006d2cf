using Auction.Lots;
using Auction.Storage;
using Belfry;
using Dapper;
using Microsoft.Data.Sqlite;

namespace Auction.Bids;

/// <summary>Takes bids one at a time, so that of equal bids the first wins and the others can be told whose it was.</summary>
public sealed class Bidding(Database database, Stakes stakes, LiveHtml live)
{
    public const int LogLength = 50;

    public IReadOnlyList<Bid> Log(long lotId) => database.Read(db => db.Query<Bid>(
        "SELECT * FROM bids WHERE lot_id = @lotId ORDER BY amount DESC LIMIT @LogLength", new { lotId, LogLength }).AsList());

    /// <returns>Why the bid was refused, or null if it was accepted.</returns>
    public async Task<string?> PlaceAsync(long lotId, string bidder, long amount)
    {
        var outcome = await database.WriteAsync(db => Place(db, lotId, bidder, amount));
        if (outcome is { Lot: { } lot, Bid: { } bid })
        {
            var changed = new[] { bidder, outcome.FormerLeader }.Distinct().Select(name => stakes.Find(lotId, name)).OfType<Stake>();
            await Task.WhenAll([live.UpdatedAsync(lot), live.CreatedAsync(bid), .. changed.Select(stake => live.UpdatedAsync(stake))]);
        }

        return outcome.Refusal;
    }

    private static Outcome Place(SqliteConnection db, long lotId, string bidder, long amount)
    {
        var values = new { lotId, bidder, amount };
        var before = db.QuerySingleOrDefault<Lot>("SELECT * FROM lots WHERE id = @lotId", values);
        if (WhyNot(before, bidder, amount) is { } refusal)
        {
            return new Outcome(Refusal: refusal);
        }

        return new Outcome(
            db.QuerySingle<Lot>(
                """
                UPDATE lots SET price = @amount, leader = @bidder, bid_count = bid_count + 1, version = version + 1
                WHERE id = @lotId RETURNING *
                """, values),
            db.QuerySingle<Bid>("INSERT INTO bids (lot_id, bidder, amount) VALUES (@lotId, @bidder, @amount) RETURNING *", values),
            before?.Leader);
    }

    // A refusal stays on the page while the bidding goes on, so each says only what will remain true.
    private static string? WhyNot(Lot? lot, string bidder, long amount) => lot switch
    {
        null => "There is no such lot.",
        { State: LotState.Withdrawn } => "This lot was withdrawn before your bid arrived.",
        { State: LotState.Closed } => "This lot closed before your bid arrived.",
        _ when amount >= lot.LowestBid => null,
        { Price: null } => $"Bidding opens at {lot.ShownPrice}.",
        _ when lot.Leader == bidder => $"You have already bid {lot.ShownPrice}.",
        _ when amount == lot.Price => $"{lot.ShownLeader} bid {lot.ShownPrice} first. Of equal bids, the first to arrive wins.",
        _ => $"{lot.ShownLeader} has already bid {lot.ShownPrice}, which is more than your {Credits.Format(amount)}.",
    };

    private sealed record Outcome(Lot? Lot = null, Bid? Bid = null, string? FormerLeader = null, string? Refusal = null);
}
