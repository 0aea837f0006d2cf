using Belfry.Client.Connections;
using Belfry.Client.Links;
using Belfry.Client.Subscriptions;

namespace Belfry.Client.Protocol;

/// <summary>One attempt after another: picks a transport, opens a session on it, and lends that to the router and the outbox.</summary>
internal sealed class Connector(Uri url, BelfryClientOptions options, Lock gate, Router router, Outbox outbox) : IDisposable
{
    // Where a WebSocket has worked before, a failure is more likely an outage than a blockade, and no reason to poll for good.
    private const int FailuresBeforeDoubt = 3;

    private readonly Network _network = new(url, options, options.Compression);
    private readonly TokenSource _tokens = new(options);
    private int _webSocketCredit;
    private volatile bool _isLeaving;

    /// <summary>The latest that finished its handshake.</summary>
    public BayeuxSession? Session { get; private set; }

    /// <summary>Throws when the session ends, or cannot be opened.</summary>
    public async Task RunAsync(Action onConnected, CancellationToken stop)
    {
        await _tokens.FetchAsync(stop).ConfigureAwait(false);
        var session = await OpenAsync(stop).ConfigureAwait(false);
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
    public Task LeaveAsync()
    {
        _isLeaving = true;
        return Session?.DisconnectAsync() ?? Task.CompletedTask;
    }

    public void Dispose() => _network.Dispose();

    private async Task<BayeuxSession> OpenAsync(CancellationToken stop)
    {
        if (options.Transport != ClientTransport.Auto || !Network.IsHttp(url))
        {
            return await OpenAsync(Network.IsHttp(url) ? options.Transport : ClientTransport.Tcp, stop).ConfigureAwait(false);
        }

        try
        {
            var session = await OpenAsync(ClientTransport.WebSocket, stop).ConfigureAwait(false);
            _webSocketCredit = FailuresBeforeDoubt;
            return session;
        }
        catch (Exception error) when (!stop.IsCancellationRequested && MayBeBlocked(error))
        {
            var cause = ConnectionException.From(error);
            var isOutage = cause.Handshake is null or { Status: >= 500 };
            if (isOutage && _webSocketCredit > 0)
            {
                _webSocketCredit--;
                throw;
            }

            var session = await OpenAsync(ClientTransport.LongPolling, stop).ConfigureAwait(false);
            options.Logger?.FellBack(url.Authority, cause.Message);
            return session;
        }
    }

    // A close code or a Bayeux refusal shows that the WebSocket got through.
    private static bool MayBeBlocked(Exception error) =>
        error is not (ConnectionException { CloseCode: not null } or ConnectionException { InnerException: RefusedException });

    private Task<BayeuxSession> OpenAsync(ClientTransport transport, CancellationToken stop) =>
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
                await session.HandshakeAsync(_tokens.Current, Session?.ClientId, limited).ConfigureAwait(false);
                return session;
            }
            catch
            {
                session.Exchange.Dispose();
                throw;
            }
        }, stop);
}
