namespace Belfry;

/// <summary>What operators are told carries a session. Where Bayeux has a name for it, that is the one.</summary>
internal static class Transports
{
    public const string WebSocket = "websocket", EventSource = "eventsource", LongPolling = "long-polling", HttpStream = "http-stream", Tcp = "tcp";
}
