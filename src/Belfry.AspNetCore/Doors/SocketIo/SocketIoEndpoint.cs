using System.Text.Json;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Sessions;
using Belfry.Transport.WebSockets;
using Microsoft.Extensions.Options;

namespace Belfry.SocketIo;

/// <summary>Tells Engine.IO's requests apart: handshakes, polls, POSTs, sockets and upgrades.</summary>
internal sealed class SocketIoEndpoint(
    IOptions<BelfryOptions> options, SocketIoProtocol protocol, ConnectionRouter connections, Callers callers, WebSocketHost sockets, NodeState state)
{
    /// <summary>The route value that holds the path below <see cref="SocketIoOptions.Path"/>.</summary>
    public const string BelowPath = "belowSocketIo";

    private static readonly Refusal s_noScript = new(404, "", "Set socketIo.clientScript to the file of a Socket.IO client to have it served here");

    private BrokerApi Broker => protocol.Host.Broker;

    public async Task HandleAsync(HttpContext context)
    {
        var request = context.Request;
        if (request.RouteValues[BelowPath] is "socket.io.js" or "socket.io.min.js")
        {
            await SendScriptAsync(context);
            return;
        }

        var isSocket = WebSocketUpgrade.IsRequested(context);
        var id = request.Query["sid"].ToString();
        var answer = Check(request, isSocket, out var version) ?? (isSocket, id.Length) switch
        {
            (true, 0) => await AcceptAsync(context, Create(context, version)),
            (true, _) => await UpgradeAsync(context, id),
            (false, 0) => HttpMethods.IsGet(request.Method) ? await StartPollingAsync(context, version) : HttpAnswer.BadMethod,
            (false, _) => await ServeAsync(context, id),
        };
        if (answer is not null)
        {
            context.Response.StatusCode = answer.Status;
            await context.Response.SendAsync(answer.ContentType(), answer.Body);
        }
    }

    private static HttpAnswer? Check(HttpRequest request, bool isSocket, out EngineVersion version)
    {
        var (transport, number) = (request.Query["transport"].ToString(), request.Query["EIO"].ToString());
        version = number == "3" ? EngineVersion.Three : EngineVersion.Four;
        if (transport is not ("polling" or "websocket"))
        {
            return HttpAnswer.UnknownTransport;
        }

        if (number is not ("3" or "4"))
        {
            return HttpAnswer.UnknownVersion;
        }

        // "j" asks for JSONP, which only browsers without CORS needed.
        return isSocket != (transport == "websocket") || (!isSocket && version == EngineVersion.Three && request.Query.ContainsKey("j"))
            ? HttpAnswer.BadRequest
            : null;
    }

    private Task SendScriptAsync(HttpContext context)
    {
        if (options.Value.SocketIo.ClientScript is not { } script || !File.Exists(script))
        {
            return context.RefuseAsync(s_noScript);
        }

        context.Response.Headers.CacheControl = "no-cache";
        return TypedResults.PhysicalFile(Path.GetFullPath(script), "text/javascript; charset=utf-8").ExecuteAsync(context);
    }

    private SocketIoConnection Create(HttpContext context, EngineVersion version)
    {
        var caller = callers.Identify(context);
        var handshake = protocol.Sessions.HasApplications ? HandshakeOf(context, caller) : null;
        return new SocketIoConnection(protocol, caller, version, handshake);
    }

    private Handshake HandshakeOf(HttpContext context, Caller caller)
    {
        var headers = callers.CopyForHost(context, caller).Request.Headers
            .Where(header => !header.Key.StartsWith("Sec-WebSocket-", StringComparison.OrdinalIgnoreCase))
            .ToDictionary(header => header.Key.ToLowerInvariant(), header => header.Value.ToString());
        return new Handshake(context.Request.QueryString.Value ?? "", JsonSerializer.SerializeToUtf8Bytes(headers), caller.Address?.ToString());
    }

    private async Task<HttpAnswer?> AcceptAsync(HttpContext context, IWebSocketHandler handler)
    {
        // There is no subprotocol, but a browser that offered one fails the socket unless it is named.
        await WebSocketUpgrade.AcceptAsync(context, sockets, handler, WebSocketUpgrade.OfferedSubprotocols(context).FirstOrDefault());
        return null;
    }

    private async Task<HttpAnswer?> UpgradeAsync(HttpContext context, string id)
    {
        var (polling, refusal) = await connections.BringHereAsync(id);
        return polling is null ? refusal : await AcceptAsync(context, new ProbeSocket(polling));
    }

    private async Task<HttpAnswer?> StartPollingAsync(HttpContext context, EngineVersion version)
    {
        var (connection, id) = (Create(context, version), Session.NewId());
        var takesBinary = version == EngineVersion.Three && !context.Request.Query.ContainsKey("b64");
        if ((state.IsDraining ? Refusal.Stopping : connection.StartPolling(id, takesBinary)) is { } refusal)
        {
            Broker.CountRefusal(refusal);
            return HttpAnswer.Of(refusal);
        }

        await protocol.KeepListedAsync(connection);
        connection.Open();
        return HttpAnswer.Of(PollBody.Of(connection.Version, protocol.Host.OpenPacket(id, canUpgrade: true)));
    }

    private async Task<HttpAnswer?> ServeAsync(HttpContext context, string id)
    {
        var request = context.Request;
        if (HttpMethods.IsGet(request.Method))
        {
            return await connections.ServeAsync(new Relayed(RelayedKind.Poll, id) { Stamp = request.Query["t"] }, context.RequestAborted);
        }

        if (!HttpMethods.IsPost(request.Method))
        {
            return HttpAnswer.BadRequest;
        }

        var post = new Relayed(RelayedKind.Post, id)
        {
            Stamp = request.Query["t"],
            Body = await request.ReadBodyAsync(Broker.Limits.MaxMessageBytes, asSent: true),
            IsBinary = request.HasType("application/octet-stream"),
        };
        return await connections.ServeAsync(post, CancellationToken.None);
    }
}
