using System.Text;
using System.Threading.Channels;
using Belfry.Client.Connections;
using Belfry.Client.Links;

namespace Belfry.Client;

/// <summary>The text and binary messages of any WebSocket server, on a connection that is made on first use and then kept up.</summary>
public sealed class WebSocketFeed : IAsyncEnumerable<FeedMessage>, IAsyncDisposable
{
    // Few, since each may be large. When they are not read, the server is made to wait.
    private const int MostUnread = 64;
    private const int BytesPerEntry = 128;

    private static readonly TimeSpan s_goodbyeTime = TimeSpan.FromSeconds(1);

    private readonly Uri _url;
    private readonly WebSocketFeedOptions _options;
    private readonly Network _network;
    private readonly Reconnector _reconnector;
    private readonly Channel<FeedMessage> _received = Channel.CreateBounded<FeedMessage>(MostUnread);
    private readonly Channel<(FeedMessage Message, TaskCompletionSource Sent)> _outgoing =
        Channel.CreateUnbounded<(FeedMessage, TaskCompletionSource)>();
    private volatile WebSocketLink? _link;
    private volatile Task _receiving = Task.CompletedTask;
    private volatile bool _isLeaving;
    private volatile Exception? _closed;
    private long _waitingBytes;

    /// <inheritdoc cref="WebSocketFeed(Uri, WebSocketFeedOptions?)"/>
    public WebSocketFeed(string url, WebSocketFeedOptions? options = null)
        : this(Urls.Parse(url), options)
    {
    }

    /// <summary>Makes a feed that has not connected yet.</summary>
    public WebSocketFeed(Uri url, WebSocketFeedOptions? options = null)
    {
        (_options = options ?? new()).Check();
        _url = Urls.OfHttp(url);
        _network = new(_url, _options);
        _reconnector = new(_url, _options, RunAsync, OnClosed);
    }

    /// <inheritdoc cref="BelfryClient.State"/>
    public ClientState State => _reconnector.State;

    /// <summary>The response to the latest upgrade that was accepted.</summary>
    public HandshakeResponse? Handshake => _link?.Handshake;

    /// <inheritdoc cref="BelfryClient.ConnectAsync"/>
    public Task ConnectAsync(CancellationToken cancellationToken = default) => _reconnector.WaitUntilConnectedAsync(cancellationToken);

    /// <inheritdoc cref="BelfryClient.WatchStateAsync"/>
    public IAsyncEnumerable<ClientStateChange> WatchStateAsync(CancellationToken cancellationToken = default) =>
        _reconnector.WatchAsync(cancellationToken);

    /// <inheritdoc/>
    /// <exception cref="ConnectionException">The feed was refused, or ran out of attempts.</exception>
    public async IAsyncEnumerator<FeedMessage> GetAsyncEnumerator(CancellationToken cancellationToken = default)
    {
        _reconnector.Start();
        await foreach (var message in _received.Reader.ReadAllAsync(cancellationToken).ConfigureAwait(false))
        {
            yield return message;
        }

        if (_closed is ConnectionException error)
        {
            throw error;
        }
    }

    /// <inheritdoc cref="SendAsync(FeedMessage, CancellationToken)"/>
    public Task SendAsync(string text, CancellationToken cancellationToken = default) => SendAsync(new FeedMessage(text), cancellationToken);

    /// <summary>
    /// Sends a message, at most once and in order, waiting for a connection if need be. It completes when the socket has taken
    /// it.
    /// </summary>
    /// <exception cref="QueueFullException">Too much is waiting already.</exception>
    /// <exception cref="OutcomeUnknownException">The connection broke while it was being sent.</exception>
    public async Task SendAsync(FeedMessage message, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(message);
        _reconnector.Start();
        var sent = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        using var cancellation = cancellationToken.Register(() => sent.TrySetCanceled(cancellationToken));
        if (Interlocked.Add(ref _waitingBytes, SizeOf(message)) > _options.MaxQueueBytes || !_outgoing.Writer.TryWrite((message, sent)))
        {
            Interlocked.Add(ref _waitingBytes, -SizeOf(message));
            throw _closed ?? _options.QueueFull();
        }

        await sent.Task.ConfigureAwait(false);
    }

    /// <summary>Closes for good, telling the server this code and reason, and ends the reader's loop.</summary>
    /// <param name="code">1000 to 1003, 1007 to 1011, or 3000 to 4999.</param>
    /// <param name="reason">At most 123 bytes.</param>
    /// <param name="cancellationToken">Cuts short the wait for the server's answer. The feed is closed either way.</param>
    public async Task CloseAsync(int code, string? reason = null, CancellationToken cancellationToken = default)
    {
        if (code is not ((>= 1000 and <= 1003) or (>= 1007 and <= 1011) or (>= 3000 and <= 4999))
            || Encoding.UTF8.GetByteCount(reason ?? "") > 123)
        {
            throw new ArgumentException("A close code is 1000 to 1003, 1007 to 1011 or 3000 to 4999, and a reason has at most 123 bytes.");
        }

        _isLeaving = true;
        await (_link?.CloseAsync(code, reason) ?? Task.CompletedTask).ConfigureAwait(false);
        await _receiving.WaitAsync(s_goodbyeTime, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _reconnector.StopAsync().ConfigureAwait(false);
    }

    /// <summary>Closes with code 1000.</summary>
    public ValueTask DisposeAsync() => new(CloseAsync(CloseCodes.Normal));

    private static long SizeOf(FeedMessage message) => message.Bytes.Length + BytesPerEntry;

    private async Task RunAsync(CancellationToken stop)
    {
        using var link = await Network.WithinAsync(
            _options.ConnectTimeout, _options.TimeProvider, "Connecting",
            limited => WebSocketLink.OpenAsync(_url, null, _network, _options, limited), stop)
            .ConfigureAwait(false);
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(stop);
        using var aborting = ended.Token.Register(link.Dispose);
        var greeting = await GreetingAsync(stop).ConfigureAwait(false);
        (var followsGap, _link) = (_link is not null, link);
        _reconnector.OnConnected();
        var sending = SendAllAsync(link, greeting, ended.Token);
        try
        {
            await (_receiving = ReceiveAllAsync(link, followsGap, stop)).ConfigureAwait(false);
        }
        catch (Exception) when (_isLeaving)
        {
            // This is the server's answer to the goodbye.
        }
        finally
        {
            await ended.CancelAsync().ConfigureAwait(false);
            await sending.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private Task<FeedMessage[]> GreetingAsync(CancellationToken stop) => _options.Greeting is not { } greeting
        ? Task.FromResult<FeedMessage[]>([])
        : Network.WithinAsync(
            _options.ConnectTimeout, _options.TimeProvider, "The greeting",
            limited => UserCode.RunAsync(_ => Task.FromResult<FeedMessage[]>([.. greeting() ?? []]), limited), stop);

    private async Task ReceiveAllAsync(WebSocketLink link, bool followsGap, CancellationToken stop)
    {
        for (; ; followsGap = false)
        {
            var bytes = await link.ReceiveAsync().ConfigureAwait(false);
            await _received.Writer.WriteAsync(new FeedMessage(bytes.ToArray(), link.IsText, followsGap), stop).ConfigureAwait(false);
        }
    }

    private async Task SendAllAsync(WebSocketLink link, FeedMessage[] greeting, CancellationToken ended)
    {
        foreach (var message in greeting)
        {
            await link.SendAsync(message.Bytes, message.IsText).ConfigureAwait(false);
        }

        while (true)
        {
            var (message, sent) = await _outgoing.Reader.ReadAsync(ended).ConfigureAwait(false);
            try
            {
                if (!sent.Task.IsCanceled)
                {
                    await link.SendAsync(message.Bytes, message.IsText).ConfigureAwait(false);
                    sent.TrySetResult();
                }
            }
            catch (Exception error)
            {
                sent.TrySetException(new OutcomeUnknownException("The connection was lost while the message was being sent", error));
                return;
            }
            finally
            {
                Interlocked.Add(ref _waitingBytes, -SizeOf(message));
            }
        }
    }

    private void OnClosed(Exception cause)
    {
        _closed = cause;
        _received.Writer.Complete();
        _outgoing.Writer.Complete();
        while (_outgoing.Reader.TryRead(out var unsent))
        {
            unsent.Sent.TrySetException(cause);
        }

        _network.Dispose();
    }
}
