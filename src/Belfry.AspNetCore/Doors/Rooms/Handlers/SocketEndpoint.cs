using Belfry.Contract;
using Belfry.Http;
using Belfry.Transport.WebSockets;

namespace Belfry.Rooms;

/// <summary>Lets sockets in on the routes of <c>MapSocket</c>, and runs their handlers.</summary>
internal sealed partial class SocketEndpoint(
    BrokerApi broker, RequestGuard guard, Callers callers, Lanes lanes, WebSocketHost sockets, IServiceProvider services,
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
        var handled = new HandledSocket(broker, caller, lanes, opened =>
            _ = RunAsync(handler, opened, new BelfrySocket(broker, opened, request, subprotocol, proof)));
        await (await broker.ConnectAsync(handled.Session, proof) is { } refusal
            ? guard.RefuseAsync(context, refusal)
            : handled.AcceptAsync(context, sockets, subprotocol));
    }

    private async Task RunAsync(Func<BelfrySocket, Task> handler, HandledSocket handled, BelfrySocket socket)
    {
        await broker.HostThreads;
        try
        {
            await using var scope = services.CreateAsyncScope();
            socket.HttpContext.RequestServices = scope.ServiceProvider;
            socket.HttpContext.RequestAborted = handled.Closed;
            await handler(socket);
            handled.CloseWith(new CloseReason(CloseReason.Normal));
        }
        catch (OperationCanceledException) when (handled.Session.End is not null)
        {
            // The usual way for a handler to end once its client has gone.
        }
        catch (BelfryException error) when (error.ClientRefusal is { } refusal)
        {
            // The client asked for what it may not have, which is no fault of the application's.
            handled.Session.Close(SessionEnd.For(refusal));
        }
        catch (Exception error)
        {
            LogFailure(error, handled.Session.PublicId);
            handled.CloseWith(s_failed);
        }
    }

    [LoggerMessage(LogLevel.Error, "Connection {Connection} was closed because its socket handler failed.")]
    private partial void LogFailure(Exception error, string connection);
}
