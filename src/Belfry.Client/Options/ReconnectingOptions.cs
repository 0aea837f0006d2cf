using Microsoft.Extensions.Logging;

namespace Belfry.Client;

/// <summary>What <see cref="BelfryClient"/> and <see cref="WebSocketFeed"/> have in common: a connection that is kept up.</summary>
public abstract class ReconnectingOptions : NetworkOptions
{
    private protected ReconnectingOptions()
    {
    }

    /// <summary>The wait before the first retry. It doubles with each failure, and up to half of it is taken off at random.</summary>
    public TimeSpan MinRetryDelay { get; set; } = TimeSpan.FromMilliseconds(250);

    /// <summary>The longest wait between retries.</summary>
    public TimeSpan MaxRetryDelay { get; set; } = TimeSpan.FromSeconds(15);

    /// <summary>How many attempts in a row may fail before all ends in a <see cref="ConnectionException"/>. Null for no limit.</summary>
    public int? MaxAttempts { get; set; }

    /// <summary>How long one transport may take to connect and finish its handshake.</summary>
    public TimeSpan ConnectTimeout { get; set; } = TimeSpan.FromSeconds(10);

    /// <summary>How often a socket is pinged. A WebSocket is pinged only while it is quiet.</summary>
    public TimeSpan PingInterval { get; set; } = TimeSpan.FromSeconds(25);

    /// <summary>How long a ping may go unanswered before the connection is taken for dead.</summary>
    public TimeSpan PingTimeout { get; set; } = TimeSpan.FromSeconds(10);

    /// <summary>The WebSocket subprotocols to offer, best first.</summary>
    public IList<string> Subprotocols { get; } = [];

    /// <summary>Whether to ask for compression.</summary>
    public bool Compression { get; set; }

    /// <summary>The largest frame or HTTP response to accept, after inflating. One of them may carry many Bayeux messages.</summary>
    public int MaxMessageBytes { get; set; } = 32 << 20;

    /// <summary>How much outgoing work may wait to be sent or acknowledged. More fails with <see cref="QueueFullException"/>.</summary>
    public int MaxQueueBytes { get; set; } = 16 << 20;

    /// <summary>Where to log.</summary>
    public ILogger? Logger { get; set; }

    internal override void Check()
    {
        base.Check();
        RequireDuration(MinRetryDelay, nameof(MinRetryDelay));
        RequireDuration(MaxRetryDelay, nameof(MaxRetryDelay));
        RequireDuration(ConnectTimeout, nameof(ConnectTimeout));
        RequireDuration(PingInterval, nameof(PingInterval));
        RequireDuration(PingTimeout, nameof(PingTimeout));
        Require(MaxAttempts is null or > 0, nameof(MaxAttempts), "be at least 1");
        Require(MaxMessageBytes is > 0 and <= 1 << 30, nameof(MaxMessageBytes), "be between 1 and 1 GiB");
        Require(MaxQueueBytes > 0, nameof(MaxQueueBytes), "be at least 1");
    }

    /// <param name="failures">How many there have been in a row, from 1.</param>
    internal TimeSpan RetryDelay(int failures) => TimeSpan.FromMilliseconds(
        Math.Min(MaxRetryDelay.TotalMilliseconds, MinRetryDelay.TotalMilliseconds * Math.Pow(2, failures - 1))
        * (1 - (Random.Shared.NextDouble() / 2)));

    internal QueueFullException QueueFull() => new($"More than {nameof(MaxQueueBytes)} ({MaxQueueBytes}) would be waiting to be sent");
}
