using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.Options;

namespace Belfry.Transport.WebSockets;

/// <summary>What all WebSockets, TCP connections and streams on loops share, and the list of them that a graceful stop needs.</summary>
internal sealed partial class WebSocketHost(
    TransportSettings settings, IOptions<KestrelServerOptions> kestrel, AlarmClock clock, ILogger<WebSocketHost> logger)
{
    private readonly CloseReason _stopping = new(CloseReason.GoingAway, settings.StoppingText);
    private readonly CloseReason _tooBig = new(CloseReason.TooBig, settings.TooBigText);
    private readonly HashSet<WebSocketConnection> _open = [];
    private readonly Lock _gate = new();
    private TaskCompletionSource? _allClosed;

    public TransportSettings Settings { get; } = settings;

    public AlarmClock Clock => clock;

    /// <summary>The application's own limit on upgraded connections, if it has set one.</summary>
    public long? MostUpgraded => kestrel.Value.Limits.MaxConcurrentUpgradedConnections;

    /// <summary>The application's own limit on connections that are not upgraded, if it has set one.</summary>
    public long? MostConnections => kestrel.Value.Limits.MaxConcurrentConnections;

    public int Count => _open.Count;

    public FrameRules Rules(bool deflate) => new(Settings.MaxMessageBytes, _tooBig, deflate);

    public void Add(WebSocketConnection socket)
    {
        lock (_gate)
        {
            _open.Add(socket);
            if (_allClosed is null)
            {
                return;
            }
        }

        socket.Close(_stopping);
    }

    public void Remove(WebSocketConnection socket)
    {
        lock (_gate)
        {
            if (_open.Remove(socket) && _open.Count == 0)
            {
                _allClosed?.TrySetResult();
            }
        }
    }

    /// <summary>Flushes and closes every socket with 1001, and cuts those that have not finished when time is up.</summary>
    public async Task StopAsync(CancellationToken giveUp)
    {
        lock (_gate)
        {
            _allClosed ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        }

        if (ForEach(socket => socket.Close(_stopping)) > 0)
        {
            await _allClosed.Task.WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            ForEach(socket => socket.Abort());
        }
    }

    [LoggerMessage(LogLevel.Error, "A connection was closed because handling it failed.")]
    public partial void LogFailure(Exception error);

    [LoggerMessage(LogLevel.Information, "{Peer} was cut: it did not answer {Question} within webSocket.pingTimeout, and was not reading.")]
    public partial void LogSilence(string peer, string question);

    private int ForEach(Action<WebSocketConnection> action)
    {
        WebSocketConnection[] sockets;
        lock (_gate)
        {
            sockets = [.. _open];
        }

        Array.ForEach(sockets, action);
        return sockets.Length;
    }
}
