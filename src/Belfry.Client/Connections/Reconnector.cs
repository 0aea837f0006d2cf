using System.Runtime.CompilerServices;
using System.Threading.Channels;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace Belfry.Client.Connections;

/// <summary>Keeps a connection up: runs attempts one after another with backoff, and tells of each change of state.</summary>
/// <param name="url">The server, for messages.</param>
/// <param name="options">The delays and the limit.</param>
/// <param name="attempt">Connects, calls <see cref="OnConnected"/>, and throws when the connection ends.</param>
/// <param name="onClosed">Called once, with what all unfinished work should fail with.</param>
internal sealed class Reconnector(Uri url, ReconnectingOptions options, Func<CancellationToken, Task> attempt, Action<Exception> onClosed)
    : IDisposable
{
    private const int MostUnreadChanges = 256;

    private readonly Lock _gate = new();
    private readonly CancellationTokenSource _stop = new();
    private readonly List<Channel<ClientStateChange>> _watchers = [];
    private readonly ILogger _logger = options.Logger ?? NullLogger.Instance;
    private readonly string _server = url.Authority;
    private volatile ClientStateChange _current = new(ClientState.Connecting);
    private volatile Task? _running;
    private long _connectedAt;

    public ClientState State => _current.State;

    public void Start()
    {
        if (_running is null)
        {
            lock (_gate)
            {
                // The first caller's activity and async locals must not stick to the connection for its whole life.
                using var flow = ExecutionContext.SuppressFlow();
                _running ??= Task.Run(RunAsync);
            }
        }
    }

    public void OnConnected()
    {
        _connectedAt = options.TimeProvider.GetTimestamp();
        Change(new(ClientState.Connected));
        _logger.Connected(_server);
    }

    public async Task WaitUntilConnectedAsync(CancellationToken cancellationToken)
    {
        await foreach (var change in WatchAsync(cancellationToken).ConfigureAwait(false))
        {
            if (change.State == ClientState.Connected)
            {
                return;
            }
        }

        throw (Exception?)_current.Error ?? Disposed();
    }

    /// <summary>Starts, and gives the present state and then each change.</summary>
    public async IAsyncEnumerable<ClientStateChange> WatchAsync([EnumeratorCancellation] CancellationToken cancellationToken)
    {
        var watcher = Channel.CreateBounded<ClientStateChange>(
            new BoundedChannelOptions(MostUnreadChanges) { FullMode = BoundedChannelFullMode.DropOldest });
        lock (_gate)
        {
            watcher.Writer.TryWrite(_current);
            _watchers.Add(watcher);
        }

        try
        {
            Start();
            ClientStateChange change;
            do
            {
                yield return change = await watcher.Reader.ReadAsync(cancellationToken).ConfigureAwait(false);
            }
            while (change.State != ClientState.Closed);
        }
        finally
        {
            lock (_gate)
            {
                _watchers.Remove(watcher);
            }
        }
    }

    public Task StopAsync()
    {
        Dispose();
        return _running!;
    }

    public void Dispose()
    {
        _stop.Cancel();
        Start();
    }

    private static ObjectDisposedException Disposed() => new(null, "The client was disposed.");

    private async Task RunAsync()
    {
        ConnectionException? final = null;
        var (failedAttempts, shortLives) = (0, 0);
        while (!_stop.IsCancellationRequested && await AttemptAsync().ConfigureAwait(false) is { } error)
        {
            var wasConnected = State == ClientState.Connected;
            failedAttempts = wasConnected ? 0 : failedAttempts + 1;
            if (error.IsFinal || failedAttempts >= options.MaxAttempts)
            {
                var attempts = failedAttempts == 1 ? "1 attempt" : $"{failedAttempts} attempts";
                final = error.IsFinal ? error : error.AsFinal($"Could not connect to {_server} in {attempts}");
                _logger.Stopped(_server, final.Message);
                break;
            }

            // A server that lets clients in and drops them at once must not be hammered either.
            var wasSteady = wasConnected && options.TimeProvider.GetElapsedTime(_connectedAt) >= options.MaxRetryDelay;
            var delay = options.RetryDelay(shortLives = wasSteady ? 1 : shortLives + 1);
            var waiting = Task.Delay(delay, options.TimeProvider, _stop.Token);
            Change(new(wasConnected ? ClientState.Reconnecting : State, error));
            _logger.Retrying(_server, (long)delay.TotalMilliseconds, error.Message);
            await waiting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        Change(new(ClientState.Closed, final));
        onClosed((Exception?)final ?? Disposed());
    }

    /// <returns>Why it ended, or null if it was told to.</returns>
    private async Task<ConnectionException?> AttemptAsync()
    {
        try
        {
            await attempt(_stop.Token).ConfigureAwait(false);
            return null;
        }
        catch (Exception error)
        {
            return _stop.IsCancellationRequested ? null : ConnectionException.From(error);
        }
    }

    private void Change(ClientStateChange change)
    {
        lock (_gate)
        {
            _current = change;
            _watchers.ForEach(watcher => watcher.Writer.TryWrite(change));
        }
    }
}
