namespace Belfry;

/// <summary>Belfry refused a call, or ended a stream that could no longer be kept whole. The message says why.</summary>
public sealed class BelfryException : Exception
{
    internal BelfryException(string message)
        : base(message)
    {
    }

    internal BelfryException(Refusal refusal)
        : base(refusal.Sentence)
    {
    }

    /// <summary>Set if what was refused was asked on a client's behalf, so that the client is the one to be told.</summary>
    internal Refusal? ClientRefusal { get; init; }
}
