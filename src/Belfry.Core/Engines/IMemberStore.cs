namespace Belfry.Engines;

/// <summary>Who is in which channel, over all nodes. A node seats a member once, however many sessions it has there.</summary>
internal interface IMemberStore
{
    ValueTask<MemberChange> SeatAsync(string channel, Member member);

    ValueTask<MemberChange> UnseatAsync(string channel, Member member);

    /// <summary>Each member once, in the ordinal order of their users.</summary>
    ValueTask<IReadOnlyList<Member>> ListAsync(string channel);
}

/// <summary>What seating or unseating changed.</summary>
/// <param name="OfMember">Whether it was the member's first seat on any node, or its last.</param>
/// <param name="OfChannel">Whether that was also the channel's first member, or its last.</param>
internal readonly record struct MemberChange(bool OfMember, bool OfChannel);
