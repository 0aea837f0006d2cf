namespace Belfry.Contract;

/// <summary>A request whose sender has been identified, and that the incoming hooks have seen.</summary>
/// <param name="Who">The sender, with the <c>ext</c> that the hooks left.</param>
/// <param name="Refusal">Why its credentials or the hooks turn it down.</param>
/// <param name="Hooked">What the hooks made of it, if they ran.</param>
internal readonly record struct Screened(Requester Who, Refusal? Refusal = null, HookContext? Hooked = null)
{
    private static readonly Refusal s_dropped = Refusal.Verbatim("A hook dropped the request");

    public bool IsDropped => Hooked is { IsDropped: true };

    /// <summary>Whether it is the sender that is refused, and not only this request.</summary>
    public bool HasBadCredentials => Refusal is not null && Hooked is null;

    /// <summary>Why it is not carried out, for a request that cannot go without an answer.</summary>
    public Refusal? Failure => IsDropped ? s_dropped : Refusal;
}
