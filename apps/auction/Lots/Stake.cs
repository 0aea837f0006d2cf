namespace Auction.Lots;

/// <summary>A bidder's highest bid on a lot, and how it stands. Only that bidder's page shows it.</summary>
public sealed record Stake
{
    /// <summary>That of the bidder's first bid on the lot, which stays the same as they bid again.</summary>
    public long Id { get; init; }

    /// <summary>The lot's.</summary>
    public long Version { get; init; }

    public long Amount { get; init; }

    public bool IsHighest { get; init; }

    public LotState State { get; init; }

    public string Outcome => (State, IsHighest) switch
    {
        (LotState.Open, true) => $"Your bid of {Credits.Format(Amount)} was accepted.",
        (LotState.Open, false) => $"You have been outbid. Your highest bid was {Credits.Format(Amount)}.",
        (_, true) => $"You won this lot with your bid of {Credits.Format(Amount)}.",
        (_, false) => $"You did not win this lot. Your highest bid was {Credits.Format(Amount)}.",
    };
}
