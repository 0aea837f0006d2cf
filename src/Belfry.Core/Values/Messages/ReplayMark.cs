namespace Belfry;

/// <summary>What the messages and notices of one replay have in common.</summary>
internal sealed class ReplayMark(string subscription)
{
    public string Subscription => subscription;

    /// <summary>
    /// Set, under the session's lock, when the client unsubscribes or resumes anew. What is still queued of the old
    /// replay must not go out: the client would take it for the new one, and skip ahead.
    /// </summary>
    public bool IsVoid { get; set; }
}
