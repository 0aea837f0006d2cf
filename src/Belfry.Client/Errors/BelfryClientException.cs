namespace Belfry.Client;

/// <summary>The base of every failure that the client reports. The message says why.</summary>
public abstract class BelfryClientException : Exception
{
    private protected BelfryClientException(string message, Exception? cause = null)
        : base(message, cause)
    {
    }
}

/// <summary>A call or publish was sent and no answer came, so it may or may not have taken effect. It was not repeated.</summary>
public sealed class OutcomeUnknownException : BelfryClientException
{
    internal OutcomeUnknownException(string message, Exception? cause = null)
        : base(message, cause)
    {
    }
}

/// <summary>A bounded queue had no room: the one for outgoing work, or that of a subscription whose reader is too slow.</summary>
public sealed class QueueFullException : BelfryClientException
{
    internal QueueFullException(string message)
        : base(message)
    {
    }
}
