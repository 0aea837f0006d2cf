namespace Belfry.Control;

/// <summary>
/// An order that takes access away from the sessions that there are as it is given. It is stored and sent as JSON, and nodes
/// of two versions may read it, so a name keeps its meaning for good.
/// </summary>
/// <param name="Kind">One of the constants. A node passes over a kind that it does not know.</param>
internal sealed record Order(string Kind)
{
    /// <summary>Ends the sessions of <see cref="UserId"/>, or the one with <see cref="PublicId"/>.</summary>
    public const string Disconnect = "disconnect";

    /// <summary>Ends all sessions of <see cref="UserId"/>.</summary>
    public const string Revoke = "revoke";

    /// <summary>Ends those sessions of <see cref="UserId"/> whose tokens are revoked.</summary>
    public const string RevokeSignIn = "revokeSignIn";

    /// <summary>Takes <see cref="Channels"/> from the users that <see cref="Targets"/> names.</summary>
    public const string UnsubscribeUsers = "unsubscribeUsers";

    /// <summary>Takes <see cref="Channels"/> from those who listen to one of <see cref="Targets"/>.</summary>
    public const string UnsubscribeListeners = "unsubscribeListeners";

    /// <summary>Takes up the stored token secrets.</summary>
    public const string RotateSecret = "rotateSecret";

    /// <summary>Its place in the cluster's log. Null on a single node.</summary>
    public string? Id { get; init; }

    public string? UserId { get; init; }

    public string? PublicId { get; init; }

    public string[] Targets { get; init; } = [];

    public string[] Channels { get; init; } = [];
}
