namespace Belfry.Engines;

/// <summary>Who is in which channel, over all nodes. A node lists a member once, however many sessions it has there.</summary>
internal interface IMemberStore
{
    /// <summary>Makes the changes in order, with no other node's between them, and gives the outcome of each.</summary>
    /// <param name="channel">Where.</param>
    /// <param name="changes">At most <see cref="PresenceUpdate.MostAtOnce"/>, each of another member.</param>
    ValueTask<MemberChange[]> ChangeAsync(string channel, PresenceUpdate[] changes);

    /// <summary>Each member once, in the ordinal order of their users.</summary>
    ValueTask<IReadOnlyList<Member>> ListAsync(string channel);
}

/// <summary>A member is to be listed under this node, or no longer.</summary>
internal readonly record struct PresenceUpdate(Member Member, bool IsPresent)
{
    /// <summary>Few enough that Redis, which serves nobody else meanwhile, needs only milliseconds for them.</summary>
    public const int MostAtOnce = 256;
}

/// <summary>What such an update changed.</summary>
/// <param name="OfMember">Whether it was the member's first membership on any node, or its last.</param>
/// <param name="OfChannel">Whether that was also the channel's first member, or its last.</param>
internal readonly record struct MemberChange(bool OfMember, bool OfChannel);
