namespace Auction.Bids;

/// <summary>A bid that was accepted. It never changes.</summary>
public sealed record Bid
{
    public long Id { get; init; }

    public long LotId { get; init; }

    public required string Bidder { get; init; }

    public long Amount { get; init; }

    /// <summary>In UTC.</summary>
    public DateTime PlacedAt { get; init; }
}
