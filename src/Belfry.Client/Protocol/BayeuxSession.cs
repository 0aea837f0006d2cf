using System.Text.Json;

namespace Belfry.Client.Protocol;

/// <summary>
/// One Bayeux session: its handshake, the connects that keep it alive, and its goodbye. It lasts no longer than its link,
/// since what was in flight on a broken one is lost and must be asked for again anyway.
/// </summary>
internal sealed class BayeuxSession(Exchange exchange, Lock gate, BelfryClientOptions options)
{
    private MetaRequest? _connect;
    private string? _renewedToken;
    private List<Action> _afterConnect = [];

    public Exchange Exchange => exchange;

    public string? ClientId => exchange.ClientId;

    private string ConnectionType => exchange.Link.Transport switch
    {
        ClientTransport.WebSocket => "websocket",
        ClientTransport.Tcp => "tcp",
        _ => "long-polling",
    };

    /// <param name="token">Who the client is.</param>
    /// <param name="previousId">A session to end first, so that it holds no queue, membership or place under a cap.</param>
    /// <param name="cancellationToken">Stops the wait.</param>
    public async Task HandshakeAsync(string? token, string? previousId, CancellationToken cancellationToken)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (gate)
        {
            if (previousId is not null)
            {
                exchange.Send(new MetaRequest("disconnect", json => json.WriteString("clientId", previousId), _ => { }));
            }

            exchange.Send(new MetaRequest("handshake", json => WriteHandshake(json, token), reply => OnHandshake(reply, done)));
        }

        if (await Task.WhenAny(done.Task, exchange.Ended).WaitAsync(cancellationToken).ConfigureAwait(false) != done.Task)
        {
            throw await exchange.Ended.ConfigureAwait(false);
        }
    }

    public void Renew(string token)
    {
        lock (gate)
        {
            _renewedToken = token;
            Connect();
        }
    }

    /// <summary>Runs an action once all that the server sent before its latest reply has been handled. Called under the lock.</summary>
    public void AfterEarlierDeliveries(Action action)
    {
        // A poll's response may still be on its way. A new connect makes the server answer a held one.
        if (exchange.Link.Transport == ClientTransport.LongPolling && _connect is { Id: not 0 })
        {
            _afterConnect.Add(action);
            Connect();
        }
        else
        {
            action();
        }
    }

    /// <summary>Completes when the server has confirmed it, or the link has ended.</summary>
    public Task DisconnectAsync()
    {
        lock (gate)
        {
            _connect = null;
            exchange.Send(new MetaRequest("disconnect", _ => { }, _ => exchange.End(new ConnectionException("The client left"))));
            return exchange.Ended;
        }
    }

    private void WriteHandshake(Utf8JsonWriter json, string? token)
    {
        json.WriteString("version", "1.0");
        json.WriteStartArray("supportedConnectionTypes");
        json.WriteStringValue(ConnectionType);
        json.WriteEndArray();
        json.WriteStartObject("ext");
        json.WriteNumber("belfry", 1);
        json.WriteIfGiven("token", token);
        json.WriteEndObject();
    }

    private void OnHandshake(MetaReply reply, TaskCompletionSource done)
    {
        if (reply.Refusal is null && reply.Message.TextOf("clientId") is { } clientId)
        {
            exchange.ClientId = clientId;
            exchange.Writer.SetClientId(clientId);
            TakeAdvice(reply);
            Connect();
            done.SetResult();
            return;
        }

        var mayPass = reply.Refusal is { MayPass: true }
            || (options.TokenProvider is not null
                && reply.Refusal is { Code: 401, Reason: var reason } && reason.EndsWith("expired", StringComparison.Ordinal));
        End(reply, "The server refused the handshake", isFinal: !mayPass);
    }

    private void Connect()
    {
        List<Action> after = _afterConnect = [];
        MetaRequest? connect = null;
        exchange.Send(_connect = connect = new MetaRequest("connect", WriteConnect, reply =>
        {
            OnConnect(reply, connect!);
            after.ForEach(action => action());
        }));
    }

    private void WriteConnect(Utf8JsonWriter json)
    {
        json.WriteString("connectionType", ConnectionType);
        if (_renewedToken is not null)
        {
            json.WriteStartObject("ext");
            json.WriteString("token", _renewedToken);
            json.WriteEndObject();
        }
    }

    private void OnConnect(MetaReply reply, MetaRequest connect)
    {
        if (reply.Refusal is not null || AdviceOf(reply) is "none" or "handshake")
        {
            End(reply, "The server ended the session", isFinal: false);
        }
        else if (connect == _connect)
        {
            _ = ConnectAfterAsync(TakeAdvice(reply), connect);
        }
    }

    private async Task ConnectAfterAsync(TimeSpan interval, MetaRequest answered)
    {
        await Task.Delay(interval, options.TimeProvider, exchange.Stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (gate)
        {
            if (answered == _connect)
            {
                Connect();
            }
        }
    }

    /// <returns>How long to wait before the next connect.</returns>
    private TimeSpan TakeAdvice(MetaReply reply)
    {
        exchange.HoldTime = Advised("timeout") ?? exchange.HoldTime;
        return Advised("interval") ?? TimeSpan.Zero;

        TimeSpan? Advised(string name) =>
            reply.Message.Field("advice").NumberOf(name) is { } given ? TimeSpan.FromMilliseconds(Math.Clamp(given, 0, int.MaxValue)) : null;
    }

    private static string? AdviceOf(MetaReply reply) => reply.Message.Field("advice").TextOf("reconnect");

    // The error's subject is left out: it may be the session's id, which is a credential.
    private void End(MetaReply reply, string what, bool isFinal)
    {
        var cause = reply.Refusal is { } refusal ? new RefusedException(refusal.Code, "", refusal.Reason) : null;
        exchange.End(new(cause is null ? what : $"{what}: {cause.Reason}", cause) { IsFinal = isFinal || AdviceOf(reply) == "none" });
    }
}
