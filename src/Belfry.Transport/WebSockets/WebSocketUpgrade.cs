using System.Diagnostics;
using System.Security.Cryptography;
using System.Text;
using Belfry.Transport.Native;
using Belfry.Transport.Portable;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Http.Timeouts;
using Microsoft.Net.Http.Headers;

namespace Belfry.Transport.WebSockets;

/// <summary>The opening handshake, over HTTP/1.1 (RFC 6455) or HTTP/2 (RFC 8441), and the choice of carrier.</summary>
internal static class WebSocketUpgrade
{
    public static bool IsRequested(HttpContext context) =>
        context.Features.Get<IHttpExtendedConnectFeature>() is { IsExtendedConnect: true } connect
            ? IsWebSocket(connect.Protocol)
            : NamesWebSocket(context.Request.Headers);

    /// <summary>Leaves out names that are not printable ASCII, which a response could not repeat.</summary>
    public static string[] OfferedSubprotocols(HttpContext context) => Array.FindAll(
        context.Request.Headers.GetCommaSeparatedValues(HeaderNames.SecWebSocketProtocol),
        name => !name.AsSpan().ContainsAnyExceptInRange('!', '~'));

    /// <summary>
    /// Accepts the socket, or answers with what is wrong. On the native carrier this returns at once, and the connection
    /// lives on without its request; on the portable one it returns when the connection ends.
    /// </summary>
    public static async Task AcceptAsync(HttpContext context, WebSocketHost host, IWebSocketHandler handler, string? subprotocol)
    {
        var connect = context.Features.Get<IHttpExtendedConnectFeature>() is { IsExtendedConnect: true } extended ? extended : null;
        var (request, response) = (context.Request.Headers, context.Response.Headers);
        if (FindFault(context, overHttp2: connect is not null) is var (status, fault))
        {
            response.SecWebSocketVersion = "13";
            await RefuseAsync(context.Response, status, fault);
            return;
        }

        var extension = host.Settings.CompressesWebSockets
            ? PerMessageDeflate.Negotiate(request.GetCommaSeparatedValues(HeaderNames.SecWebSocketExtensions))
            : null;

        // Not the typed properties: they keep a null as an empty header, and over HTTP/2 Kestrel drops all that follow one.
        response[HeaderNames.SecWebSocketExtensions] = extension;
        response[HeaderNames.SecWebSocketProtocol] = subprotocol;
        context.Features.Get<IHttpRequestTimeoutFeature>()?.DisableTimeout();

        // Kestrel stops counting a connection that it has handed over, and nothing else can keep its count.
        var native = connect is null && host.MostUpgraded is null ? NativeConnection.BareOf(context.Features) : null;
        native?.ExpectHandOver();
        context.Features.Get<NativeConnection>()?.KeepInputAtReset();

        Stream stream;
        if (connect is not null)
        {
            stream = await connect.AcceptAsync();
        }
        else
        {
            response.Upgrade = "websocket";
            response.Connection = "Upgrade";
            response.SecWebSocketAccept = AcceptKey(request.SecWebSocketKey.ToString());
            try
            {
                stream = await context.Features.GetRequiredFeature<IHttpUpgradeFeature>().UpgradeAsync();
            }
            catch (InvalidOperationException) when (host.MostUpgraded is { } most && !context.Response.HasStarted)
            {
                context.Response.Clear();
                var full = $"There would be more connections than MaxConcurrentUpgradedConnections ({most}).";
                await RefuseAsync(context.Response, StatusCodes.Status503ServiceUnavailable, full);
                return;
            }
        }

        if (native is null || !await native.TryHandOverAsync(socket => new NativeWebSocket(host, handler, extension is not null, socket)))
        {
            // Or every message for days would join the trace of the request that opened the socket.
            Activity.Current = null;
            await new PortableWebSocket(host, handler, extension is not null, stream, context).RunAsync();
        }
    }

    private static Task RefuseAsync(HttpResponse response, int status, string cause)
    {
        response.StatusCode = status;
        response.ContentType = "text/plain; charset=utf-8";
        response.ContentLength = cause.Length;
        return response.WriteAsync(cause);
    }

    // Each request is asked several times, and hardly any has a list to split.
    private static bool NamesWebSocket(IHeaderDictionary headers) => headers.Upgrade switch
    {
        [] => false,
        [var only] when IsWebSocket(only) => true,
        _ => headers.GetCommaSeparatedValues(HeaderNames.Upgrade).Any(IsWebSocket),
    };

    private static bool IsWebSocket(string? protocol) => string.Equals(protocol, "websocket", StringComparison.OrdinalIgnoreCase);

    private static (int Status, string Fault)? FindFault(HttpContext context, bool overHttp2)
    {
        var headers = context.Request.Headers;
        if (headers.SecWebSocketVersion != "13")
        {
            return (StatusCodes.Status426UpgradeRequired, "Sec-WebSocket-Version must be 13.");
        }

        if (overHttp2)
        {
            return null;
        }

        if (!HttpMethods.IsGet(context.Request.Method) || context.Features.Get<IHttpUpgradeFeature>() is not { IsUpgradableRequest: true })
        {
            return (StatusCodes.Status400BadRequest, "A WebSocket opens with a GET that has Connection: Upgrade and no body.");
        }

        return Convert.TryFromBase64String(headers.SecWebSocketKey.ToString(), stackalloc byte[16], out var length) && length == 16
            ? null
            : (StatusCodes.Status400BadRequest, "Sec-WebSocket-Key must be 16 bytes in base64.");
    }

#pragma warning disable CA5350 // The protocol prescribes SHA-1, and it protects nothing here.
    private static string AcceptKey(string key) =>
        Convert.ToBase64String(SHA1.HashData(Encoding.ASCII.GetBytes(key + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11")));
#pragma warning restore CA5350
}
