namespace Belfry.Engines;

/// <summary>Who is in which channel, over all nodes. A node seats a member once, however many sessions it has there.</summary>
internal interface IMemberStore
{
    /// <summary>Makes the changes in order, with no other node's between them, and gives the outcome of each.</summary>
    /// <param name="channel">Where.</param>
    /// <param name="changes">At most <see cref="SeatChange.MostAtOnce"/>, each of another member.</param>
    ValueTask<MemberChange[]> ChangeAsync(string channel, SeatChange[] changes);

    /// <summary>Each member once, in the ordinal order of their users.</summary>
    ValueTask<IReadOnlyList<Member>> ListAsync(string channel);
}

/// <summary>A member is to be seated, or unseated.</summary>
internal readonly record struct SeatChange(Member Member, bool IsSeated)
{
    /// <summary>Few enough that Redis, which serves nobody else meanwhile, needs only milliseconds for them.</summary>
    public const int MostAtOnce = 256;
}

/// <summary>What seating or unseating changed.</summary>
/// <param name="OfMember">Whether it was the member's first seat on any node, or its last.</param>
/// <param name="OfChannel">Whether that was also the channel's first member, or its last.</param>
internal readonly record struct MemberChange(bool OfMember, bool OfChannel);
