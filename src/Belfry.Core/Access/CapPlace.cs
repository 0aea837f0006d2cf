namespace Belfry.Access;

/// <summary>What takes a place under the caps.</summary>
internal enum Occupant
{
    /// <summary>A session that lives as long as its one connection.</summary>
    Connection,

    /// <summary>A session that outlives its connections.</summary>
    LastingSession,

    /// <summary>A socket that may carry a lasting session, and needs none.</summary>
    Socket,
}

/// <summary>One client's place under the caps. Only <see cref="ConnectionCaps"/> changes it.</summary>
internal sealed class CapPlace(Occupant occupant, object[] keys)
{
    public Occupant Occupant => occupant;

    /// <summary>What it is counted under: everyone, its user and its address, as far as those have a cap.</summary>
    public object[] Keys => keys;

    public bool IsTaken { get; set; }

    /// <summary>Its entry in the cluster's count of its user's sessions, if it has one.</summary>
    public string? SharedAs { get; set; }

    /// <summary>Set if a cap was full, so that it got in only as the other half of a client that is counted already.</summary>
    public Refusal? SpareOf { get; set; }
}
