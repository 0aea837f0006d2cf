using Belfry.Http;
using Belfry.Sessions;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Belfry.Sockets;

/// <summary>Lets sockets in on the routes of <c>MapSocket</c>, and runs their handlers.</summary>
internal sealed partial class SocketEndpoint(
    Doorway doorway, Entrance entrance, Callers callers, Lanes lanes, WebSocketHost sockets, IServiceProvider services,
    ILogger<SocketEndpoint> logger)
{
    private static readonly CloseReason s_failed = new(CloseReason.ServerError, "The server failed to handle this connection");

    public async Task HandleAsync(HttpContext context, Func<BelfrySocket, Task> handler, string[] subprotocols)
    {
        if (!WebSocketUpgrade.IsRequested(context))
        {
            await context.RequireWebSocketAsync();
            return;
        }

        var caller = callers.Identify(context);
        var request = callers.CopyForHost(context, caller);
        var subprotocol = subprotocols.Intersect(WebSocketUpgrade.OfferedSubprotocols(context)).FirstOrDefault();
        var proof = ChannelRequest.ProofOf(context.Request);
        var session = new HandledSession(doorway.Broker, caller, lanes, opened =>
            _ = RunAsync(handler, opened, new BelfrySocket(doorway, opened, request, subprotocol, proof)));
        await (await doorway.ConnectAsync(session, proof) is { } refusal
            ? entrance.RefuseAsync(context, refusal)
            : session.AcceptAsync(context, sockets, subprotocol));
    }

    private async Task RunAsync(Func<BelfrySocket, Task> handler, HandledSession session, BelfrySocket socket)
    {
        await doorway.Broker.Hooks.Threads;
        try
        {
            await using var scope = services.CreateAsyncScope();
            socket.HttpContext.RequestServices = scope.ServiceProvider;
            socket.HttpContext.RequestAborted = session.Closed;
            await handler(socket);
            session.CloseWith(new CloseReason(CloseReason.Normal));
        }
        catch (OperationCanceledException) when (session.End is not null)
        {
            // The usual way for a handler to end once its client has gone.
        }
        catch (BelfryException error) when (error.ClientRefusal is { } refusal)
        {
            // The client asked for what it may not have, which is no fault of the application's.
            session.Close(SessionEnd.For(refusal));
        }
        catch (Exception error)
        {
            LogFailure(error, session.PublicId);
            session.CloseWith(s_failed);
        }
    }

    [LoggerMessage(LogLevel.Error, "Connection {Connection} was closed because its socket handler failed.")]
    private partial void LogFailure(Exception error, string connection);
}
