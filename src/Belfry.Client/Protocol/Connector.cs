using Belfry.Client.Connections;
using Belfry.Client.Links;
using Belfry.Client.Subscriptions;

namespace Belfry.Client.Protocol;

/// <summary>One attempt after another: picks a transport, opens a session on it, and lends that to the router and the outbox.</summary>
/// <remarks>If the URL had no path, the root is tried when there is nothing at the mount.</remarks>
internal sealed class Connector(Uri mount, Uri? root, BelfryClientOptions options, Lock gate, Router router, Outbox outbox) : IDisposable
{
    // Where a WebSocket has worked before, a failure is more likely an outage than a blockade, and no reason to poll for good.
    private const int FailuresBeforeDoubt = 3;

    private static readonly TimeSpan s_handshakeGrace = TimeSpan.FromSeconds(2);

    private readonly Network _network = new(mount, options, options.Compression);
    private readonly TokenSource _tokens = new(options);
    private Uri? _found;
    private (BayeuxSession? Session, Task Handshake) _newest = (null, Task.CompletedTask);
    private int _webSocketCredit;
    private volatile bool _isLeaving;

    /// <summary>The latest that finished its handshake.</summary>
    public BayeuxSession? Session { get; private set; }

    /// <summary>Throws when the session ends, or cannot be opened.</summary>
    public async Task RunAsync(Action onConnected, CancellationToken stop)
    {
        await _tokens.FetchAsync(stop).ConfigureAwait(false);
        var session = await EnterAsync(stop).ConfigureAwait(false);
        using var exchange = session.Exchange;
        using var stopping = stop.Register(exchange.Dispose);
        lock (gate)
        {
            Session = session;
            router.Attach(session);
            outbox.Attach(exchange);
        }

        _ = _tokens.KeepRenewingAsync(session);
        onConnected();
        var cause = await exchange.Ended.ConfigureAwait(false);
        lock (gate)
        {
            router.Detach();
            outbox.Detach(cause);
        }

        if (!_isLeaving)
        {
            // A session that had been let in gets a 401 when its token has just expired, which a new one may cure.
            throw cause.Handshake?.Status == 401 ? new ConnectionException(cause.Message) { Handshake = cause.Handshake } : cause;
        }
    }

    /// <summary>Ends the session, if there is one, in a way that is not followed by another.</summary>
    public async Task LeaveAsync()
    {
        BayeuxSession? session;
        Task handshake;
        lock (gate)
        {
            _isLeaving = true;
            (session, handshake) = _newest;
        }

        // A session that is left behind holds its place under the server's caps until it expires, also one that is just being made.
        await handshake.WaitAsync(s_handshakeGrace).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (session?.ClientId is not null)
        {
            await session.DisconnectAsync().ConfigureAwait(false);
        }
    }

    public void Dispose() => _network.Dispose();

    private async Task<BayeuxSession> EnterAsync(CancellationToken stop)
    {
        try
        {
            return await (_found is null ? FindAsync(stop) : OpenAsync(_found, stop)).ConfigureAwait(false);
        }
        catch (ConnectionException refusal) when (refusal.IsFinal && _tokens.AwaitsSignIn)
        {
            throw new ConnectionException($"The token provider gave no token. {refusal.Message}", refusal);
        }
    }

    private async Task<BayeuxSession> FindAsync(CancellationToken stop)
    {
        try
        {
            return await OpenAsync(mount, stop).ConfigureAwait(false);
        }
        catch (ConnectionException missing) when (root is not null && missing.Handshake?.Status is 404 or 405)
        {
            try
            {
                return await OpenAsync(root, stop).ConfigureAwait(false);
            }
            catch (Exception error) when (!stop.IsCancellationRequested && MayBeBlocked(error))
            {
                throw missing;
            }
        }
    }

    private async Task<BayeuxSession> OpenAsync(Uri url, CancellationToken stop)
    {
        if (options.Transport != ClientTransport.Auto || !Network.IsHttp(url))
        {
            return await OpenAsync(url, Network.IsHttp(url) ? options.Transport : ClientTransport.Tcp, stop).ConfigureAwait(false);
        }

        try
        {
            var session = await OpenAsync(url, ClientTransport.WebSocket, stop).ConfigureAwait(false);
            _webSocketCredit = FailuresBeforeDoubt;
            return session;
        }
        catch (Exception error) when (!stop.IsCancellationRequested && MayBeBlocked(error))
        {
            var cause = ConnectionException.From(error);
            var isOutage = cause.Handshake is null or { Status: 429 or >= 500 };
            if (isOutage && _webSocketCredit > 0)
            {
                _webSocketCredit--;
                throw;
            }

            var session = await OpenAsync(url, ClientTransport.LongPolling, stop).ConfigureAwait(false);
            options.Logger?.FellBack(url.Authority, cause.Message);
            return session;
        }
    }

    // A close code or a Bayeux refusal shows that the WebSocket got through.
    private static bool MayBeBlocked(Exception error) =>
        error is not (ConnectionException { CloseCode: not null } or ConnectionException { InnerException: RefusedException });

    private Task<BayeuxSession> OpenAsync(Uri url, ClientTransport transport, CancellationToken stop) =>
        Network.WithinAsync(options.ConnectTimeout, options.TimeProvider, "Connecting", async limited =>
        {
            ILink link = transport switch
            {
                ClientTransport.WebSocket =>
                    await WebSocketLink.OpenAsync(url, _tokens.Authorization, _network, options, limited).ConfigureAwait(false),
                ClientTransport.Tcp => await TcpLink.OpenAsync(url, _network, options, limited).ConfigureAwait(false),
                _ => new PollingLink(url, () => _tokens.Authorization, _network, options),
            };
            var session = new BayeuxSession(new Exchange(link, gate, options, router, outbox.MostPerBatch), gate, options);
            try
            {
                await HandshakeAsync(session, limited).ConfigureAwait(false);
                _found = url;
                return session;
            }
            catch
            {
                session.Exchange.Dispose();
                throw;
            }
        }, stop);

    private Task HandshakeAsync(BayeuxSession session, CancellationToken cancellationToken)
    {
        lock (gate)
        {
            if (_isLeaving)
            {
                // Nobody would end this session, and the attempt is about to be stopped.
                return Task.Delay(Timeout.Infinite, cancellationToken);
            }

            _newest = (session, session.HandshakeAsync(_tokens.Current, Session?.ClientId, cancellationToken));
            return _newest.Handshake;
        }
    }
}
