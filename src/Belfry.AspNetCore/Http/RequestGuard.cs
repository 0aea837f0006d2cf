using System.Net;
using Belfry.Access;
using Belfry.Sessions;
using Belfry.Telemetry;
using Belfry.Transport.Listening;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Authorization;
using Microsoft.Extensions.Options;

namespace Belfry.Http;

/// <summary>What every HTTP request must pass before any door looks at it: HTTPS, its origin, and the server's state.</summary>
internal sealed class RequestGuard(IOptions<BelfryOptions> options, NodeState state, Totals totals, WebSocketHost sockets)
{
    private const string NotListed = "The origin of this page is not in allowedOrigins";

    private static readonly Refusal s_cookiesOnJsonp = new(403, "", "Cookies cannot sign a JSONP request in. Use another transport");
    private static readonly Refusal s_notHttps = new(403, "", "This server is set to requireHttps");
    private static readonly Refusal s_lostUpgrade = new(400, "", "The WebSocket request has lost its Upgrade header. A proxy must pass it on");

    private readonly Origins _origins = new(options.Value.AllowedOrigins);
    private readonly AddressRanges _proxies = new(options.Value.TrustedProxies);

    public static Refusal NoDescriptors { get; } = new(503, "", Overflow.Cause);

    /// <summary>The refusal of a page that is not allowed, with the entry that would allow it. No other text of the client's is repeated.</summary>
    public static Refusal OtherOrigin(HttpRequest request) => PageOf(request) switch
    {
        "null" => new(403, "", $"{NotListed}. A file or a sandboxed frame has none. Serve the page over HTTP"),
        var page => new(403, page is null ? "" : Origins.EntryFor(page) ?? "", NotListed),
    };

    /// <summary>Maps a door for clients, for every method, and the preflight that allows the methods named.</summary>
    public IEndpointConventionBuilder Map(
        IEndpointRouteBuilder endpoints, string route, RequestDelegate door, string methods, Func<HttpContext, bool>? isForAnyPage = null)
    {
        // Browsers send a preflight without credentials, so authorization would turn every cross-origin page away.
        endpoints.MapMethods(route, ["OPTIONS"], ForClients(door, methods)).AllowAnonymous();
        return endpoints.Map(route, ForClients(door, methods, isForAnyPage));
    }

    /// <summary>Wraps a door for clients. It also sets the CORS and caching headers, and answers preflights.</summary>
    /// <param name="door">What answers the requests that pass.</param>
    /// <param name="methods">The methods that a preflight allows.</param>
    /// <param name="isForAnyPage">Picks the plain requests that <c>allowedOrigins</c> does not bind.</param>
    public RequestDelegate ForClients(RequestDelegate door, string methods, Func<HttpContext, bool>? isForAnyPage = null) => context =>
    {
        var isSocket = WebSocketUpgrade.IsRequested(context);
        var isForeign = !_origins.IsEmpty && IsFromAnotherPage(context.Request) && (isSocket || isForAnyPage?.Invoke(context) != true);
        if (!isSocket)
        {
            context.Request.JoinTrace();
            context.Response.ForbidCaching();
            Cors.AllowOrigin(context, when: !isForeign);
        }

        var refusal = isForeign ? OtherOrigin(context.Request) : CheckCookies(context) ?? CheckHttps(context.Request);
        if (refusal is null && HttpMethods.IsOptions(context.Request.Method))
        {
            return Cors.AnswerPreflightAsync(context, methods);
        }

        if (CheckServer(context, isSocket) is { } unavailable)
        {
            return RefuseOverHttpAsync(context, unavailable);
        }

        // A proxy drops Upgrade unless it is told otherwise, but passes on the rest of the handshake.
        if (!isSocket && context.Request.Headers.SecWebSocketKey.Count > 0)
        {
            refusal ??= s_lostUpgrade;
        }

        return refusal is null ? context.GuardBodyAsync(door(context)) : RefuseAsync(context, refusal);
    };

    /// <summary>
    /// Refuses a request. A WebSocket is first accepted and then closed with the reason, because a browser tells a script
    /// nothing of a failed upgrade.
    /// </summary>
    public Task RefuseAsync(HttpContext context, Refusal refusal)
    {
        if (!WebSocketUpgrade.IsRequested(context))
        {
            return RefuseOverHttpAsync(context, refusal);
        }

        totals.CountRefusal(refusal.OfPath(context));
        return WebSocketUpgrade.AcceptAsync(
            context, sockets, new RefusedSocket(refusal), WebSocketUpgrade.OfferedSubprotocols(context).FirstOrDefault());
    }

    /// <summary>A client that forges the header weakens only its own request, so it is believed from anyone.</summary>
    public static bool IsHttps(HttpRequest request) =>
        request.IsHttps
        || request.Headers["X-Forwarded-Proto"].ToString().Split(',')[0].Trim().ToLowerInvariant() is "https" or "wss"
        || request.Headers["Forwarded"].ToString().Split(',')[0].Replace("\"", "").Contains("proto=https", StringComparison.OrdinalIgnoreCase);

    public Refusal? CheckHttps(HttpRequest request) => !options.Value.RequireHttps || IsHttps(request) ? null : s_notHttps;

    /// <summary>Whether it comes from a program, from the server's own pages, or from a page of an allowed origin.</summary>
    public bool TrustsCookies(HttpRequest request) => !IsFromAnotherPage(request);

    /// <summary>The client's address: the peer's, or what the trusted proxies in front say of it.</summary>
    public IPAddress? AddressOf(HttpContext context)
    {
        var address = context.Connection.RemoteIpAddress;
        var hops = context.Request.Headers.GetCommaSeparatedValues("X-Forwarded-For");

        // From the right, since all that is left of the last trusted proxy's entry came from the client.
        // A peer with no address is on a Unix socket, and so on this machine.
        for (var i = hops.Length - 1; i >= 0 && _proxies.Contains(address ?? IPAddress.Loopback); i--)
        {
            address = IPEndPoint.TryParse(hops[i], out var hop) ? hop.Address : IPAddress.None;
        }

        return address is null ? null : AddressRanges.Plain(address);
    }

    private Refusal? CheckServer(HttpContext context, bool isSocket)
    {
        if (state.IsStopping || (state.IsDraining && (isSocket || context.Request.AcceptsEventStream())))
        {
            return Refusal.Stopping;
        }

        return Overflow.Holds(context.Features) ? NoDescriptors : null;
    }

    // After an error status an EventSource gives up for good, so it would not outlast a restart, an outage or a full server.
    private Task RefuseOverHttpAsync(HttpContext context, Refusal refusal)
    {
        if (!refusal.MayPass || !context.Request.AcceptsEventStream())
        {
            return context.RefuseAsync(refusal);
        }

        totals.CountRefusal(refusal.OfPath(context));
        return context.Response.SendAsync(ServerSentEvents.ContentType, ServerSentEvents.OnlyClose(context.Request, SessionEnd.For(refusal)));
    }

    // A script tag or a link sends no Origin.
    private static string? PageOf(HttpRequest request) => request.Headers.Origin.ToString() is { Length: > 0 } origin ? origin
        : request.Headers.Referer.ToString() is { Length: > 0 } referer ? Origins.Of(referer) ?? "null" : null;

    private bool IsFromAnotherPage(HttpRequest request)
    {
        var (page, site) = (PageOf(request), request.Headers["Sec-Fetch-Site"].ToString());
        return site != "same-origin" && (page is null ? site is "cross-site" or "same-site" : !_origins.Contains(page) && !IsOwn(page, request));
    }

    // Behind a proxy the scheme is not known for sure, but a plain page is never the own page of an HTTPS server.
    private static bool IsOwn(string origin, HttpRequest request) =>
        origin.Equals($"https://{request.Headers.Host}", StringComparison.OrdinalIgnoreCase)
        || (origin.Equals($"http://{request.Headers.Host}", StringComparison.OrdinalIgnoreCase) && !IsHttps(request));

    private static bool HostRequiresAuthorization(HttpContext context) =>
        context.GetEndpoint()?.Metadata is { } metadata && metadata.GetMetadata<IAllowAnonymous>() is null
        && (metadata.GetMetadata<IAuthorizeData>() is not null
            || context.RequestServices.GetService<IOptions<AuthorizationOptions>>()?.Value.FallbackPolicy is not null);

    // The host's authorization has let it through, but perhaps on the strength of a cookie that another site's page borrowed.
    private Refusal? CheckCookies(HttpContext context)
    {
        if (!Callers.BrowserAddedCredentials(context))
        {
            return null;
        }

        var isJsonp = context.Request.Query.ContainsKey("message");
        if ((!isJsonp && TrustsCookies(context.Request)) || !HostRequiresAuthorization(context))
        {
            return null;
        }

        return isJsonp ? s_cookiesOnJsonp : OtherOrigin(context.Request);
    }

    private sealed class RefusedSocket(Refusal refusal) : IWebSocketHandler
    {
        public void OnOpen(WebSocketConnection socket) => socket.Close(SessionEnd.For(refusal).ToCloseReason());

        public ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText) => default;

        public void WritePending(FrameWriter writer)
        {
        }

        public void OnClosing(CloseReason? fromPeer)
        {
        }
    }
}
