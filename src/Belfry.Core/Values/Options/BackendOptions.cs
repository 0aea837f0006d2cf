namespace Belfry;

/// <summary>A backend that is asked before a client's request takes effect.</summary>
public sealed class CallbackOptions
{
    /// <summary>Where the questions are posted.</summary>
    public Uri? Url { get; set; }

    /// <summary>What they are signed with, as Standard Webhooks are.</summary>
    public string Secret { get; set; } = "";

    /// <summary>What it is asked about. All three by default.</summary>
    public IReadOnlyList<CallbackEvent> Events { get; set; } = [CallbackEvent.Connect, CallbackEvent.Subscribe, CallbackEvent.Publish];

    /// <summary>How long it may take before the answer is no. 3 seconds by default.</summary>
    public TimeSpan Timeout { get; set; } = TimeSpan.FromSeconds(3);
}

/// <summary>What a callback can be asked about.</summary>
public enum CallbackEvent
{
    /// <summary>A new session.</summary>
    Connect,

    /// <summary>A subscription.</summary>
    Subscribe,

    /// <summary>A message.</summary>
    Publish,
}

/// <summary>A backend that is told what has happened.</summary>
public sealed class WebhookOptions
{
    /// <summary>Where events are posted. None are without it.</summary>
    public Uri? Url { get; set; }

    /// <summary>What they are signed with: <c>whsec_</c> and base64, as Standard Webhooks has it, or plain text.</summary>
    public string? Secret { get; set; }

    /// <summary>Which events are posted. By default: connect, disconnect, join, leave, occupied and vacated.</summary>
    public IReadOnlyList<BelfryEventType> Events { get; set; } =
    [
        BelfryEventType.Connect, BelfryEventType.Disconnect, BelfryEventType.Join, BelfryEventType.Leave,
        BelfryEventType.Occupied, BelfryEventType.Vacated,
    ];

    /// <summary>How long a member may be without a connection before it has left, with or without a URL. 5 seconds by default.</summary>
    public TimeSpan LeaveGrace { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>How much may wait for the backend. Past this the oldest events go, and it is told how many. 32 MiB by default.</summary>
    public int MaxPendingBytes { get; set; } = 32 * 1024 * 1024;
}
