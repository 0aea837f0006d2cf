namespace Auction.Lots;

public enum LotState
{
    Open,
    Closed,
    Withdrawn,
}

/// <summary>A player who is up for auction.</summary>
public sealed record Lot
{
    public long Id { get; init; }

    /// <summary>Rises with each change, so that pages can tell which of two renderings is the newer.</summary>
    public long Version { get; init; }

    public required string Player { get; init; }

    public required string Position { get; init; }

    public long OpeningPrice { get; init; }

    public LotState State { get; init; }

    /// <summary>The highest bid, if there is one.</summary>
    public long? Price { get; init; }

    public string? Leader { get; init; }

    public int BidCount { get; init; }

    public bool IsOpen => State == LotState.Open;

    public long LowestBid => Price + 1 ?? OpeningPrice;

    public string ShownPlayer => UserText.Isolate(Player);

    public string ShownPosition => UserText.Isolate(Position);

    public string ShownLeader => UserText.Isolate(Leader ?? "");

    public string ShownPrice => Credits.Format(Price ?? OpeningPrice);

    public string Status => IsOpen ? "Open" : Leader is null ? "Unsold" : "Sold";

    public string Standing => (IsOpen, Leader) switch
    {
        (true, null) => "No bids yet",
        (true, _) => $"{ShownLeader} leads",
        (false, null) => "Closed with no bids",
        (false, _) => $"Sold to {ShownLeader}",
    };
}
