using System.Net;
using System.Text;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Transport.WebSockets;

namespace Belfry.Bayeux;

/// <summary>Tells the transports apart at a mount, and carries the three polling ones.</summary>
internal sealed partial class BayeuxEndpoint(
    BrokerApi broker, BayeuxProtocol protocol, BayeuxSessions sessions, BayeuxRelay relay, Callers callers, Lanes lanes, WebSocketHost sockets,
    StreamedResponses responses)
{
    /// <summary>The route value that holds the path below the mount.</summary>
    public const string BelowMount = "belowMount";

    /// <summary>Any page may load the client: a browser hides why a script was refused, whereas the client can tell why it was.</summary>
    public static bool AsksForScript(HttpContext context) =>
        context.Request.Method is "GET" or "HEAD" && ClientScripts.IsAskedFor(PathBelowMount(context.Request));

    public Task HandleAsync(HttpContext context)
    {
        var request = context.Request;
        if (WebSocketUpgrade.IsRequested(context))
        {
            return AcceptAsync(context);
        }

        var belowMount = PathBelowMount(request);
        return request.Method switch
        {
            "POST" => PostAsync(context),
            _ when AsksForScript(context) => ClientScripts.ServeAsync(context, belowMount),
            "GET" when request.AcceptsEventStream() => StreamAsync(context, belowMount[(belowMount.LastIndexOf('/') + 1)..]),
            "GET" => JsonpAsync(context),
            _ => RefuseMalformedAsync(context, "The method must be GET or POST"),
        };
    }

    [GeneratedRegex(@"\A[A-Za-z_$][A-Za-z0-9_$]*(\.[A-Za-z_$][A-Za-z0-9_$]*)*\z")]
    private static partial Regex CallbackName();

    private static string PathBelowMount(HttpRequest request) => request.RouteValues[BelowMount] as string ?? "";

    private static byte[] FormField(byte[] form, ReadOnlySpan<byte> nameAndEquals)
    {
        foreach (var range in form.AsSpan().Split((byte)'&'))
        {
            if (form.AsSpan(range).StartsWith(nameAndEquals))
            {
                var (start, length) = range.GetOffsetAndLength(form.Length);
                return WebUtility.UrlDecodeToBytes(form, start + nameAndEquals.Length, length - nameAndEquals.Length);
            }
        }

        return [];
    }

    // The body stays word for word what Faye sends.
    private static Task RefuseMalformedAsync(HttpContext context, string cause)
    {
        context.Response.Headers["Belfry-Error"] = cause;
        return context.RefuseAsync(BayeuxRequest.Malformed, cause);
    }

    private static string FaultOf(HttpRequest request, byte[] json)
    {
        if (request.CheckPacking() is { } refusal)
        {
            return refusal.Text;
        }

        if (json.Length == 0)
        {
            return "There is no message. Send it as application/json, or in a field named message";
        }

        if (!Utf8.IsValid(json))
        {
            return "The message is not valid UTF-8";
        }

        return JsonText.DepthOf(json) is null ? "The message is not valid JSON" : "The message must be an object or an array of objects";
    }

    private Task AcceptAsync(HttpContext context)
    {
        var caller = callers.Identify(context);
        return broker.Limits.MaxConnectionsPerUser is null ? AcceptAsync(context, caller, null) : AcceptAsUserAsync(context, caller);
    }

    // Only to count it. A bad token is refused at the handshake, where a better one may come with the message.
    private async Task AcceptAsUserAsync(HttpContext context, Caller caller)
    {
        var screened = await broker.ScreenAsync(new Requester(caller, null, null, default), "", default, identifies: true);
        await AcceptAsync(context, caller, screened.Who.Identity?.UserId);
    }

    // Bayeux has no subprotocol, but a browser that offered one fails the socket unless it is named.
    private Task AcceptAsync(HttpContext context, Caller caller, string? userId) => WebSocketUpgrade.AcceptAsync(
        context, sockets, new BayeuxSocket(protocol, lanes, caller, userId), WebSocketUpgrade.OfferedSubprotocols(context).FirstOrDefault());

    private async Task PostAsync(HttpContext context)
    {
        // Faye's cross-origin transport labels its form as text/plain, so whatever is not JSON is read as a form.
        var isJson = context.Request.ContentType?.Split(';')[0].Trim().Equals("application/json", StringComparison.OrdinalIgnoreCase) == true;
        var mostBytes = broker.Limits.MaxMessageBytes;
        if (await context.Request.ReadBodyAsync(isJson ? mostBytes : (3 * mostBytes) + 64) is not { } body)
        {
            await context.RefuseAsync(Refusal.MessageTooBig(broker.Limits));
        }
        else if (await AnswerAsync(context, isJson ? body : FormField(body, "message="u8)) is { } answer)
        {
            await context.Response.SendAsync("application/json; charset=utf-8", answer);
        }
    }

    private async Task JsonpAsync(HttpContext context)
    {
        var query = context.Request.Query;
        var callback = query["jsonp"].ToString() is { Length: > 0 } named ? named : "jsonpcallback";
        if (!CallbackName().IsMatch(callback))
        {
            await RefuseMalformedAsync(context, "jsonp must be the name of a function");
        }
        else if (await AnswerAsync(context, Encoding.UTF8.GetBytes(query["message"].ToString())) is { } answer)
        {
            // These two separators end a line in older JavaScript. The comment and the attachment keep a browser from
            // taking the reply for anything but a script.
            var json = Encoding.UTF8.GetString(answer).Replace("\u2028", "\\u2028").Replace("\u2029", "\\u2029");
            context.Response.Headers.ContentDisposition = "attachment; filename=f.txt";
            await context.Response.SendAsync("text/javascript; charset=utf-8", Encoding.UTF8.GetBytes($"/**/{callback}({json});"));
        }
    }

    /// <returns>The answer, or null if the request has been refused.</returns>
    private async Task<byte[]?> AnswerAsync(HttpContext context, byte[] json)
    {
        List<BayeuxRequest> batch = [];
        var refusal = json.Length > broker.Limits.MaxMessageBytes
            ? Refusal.MessageTooBig(broker.Limits)
            : BayeuxRequest.ParseBatch(json, broker.Limits, out batch);
        if (refusal is not null)
        {
            await (refusal == BayeuxRequest.Malformed ? RefuseMalformedAsync(context, FaultOf(context.Request, json)) : context.RefuseAsync(refusal));
            return null;
        }

        var caller = callers.Identify(context, isJsonp: HttpMethods.IsGet(context.Request.Method));
        return await new BayeuxExchange(protocol, caller).RunAsync(batch, context.RequestAborted);
    }

    private async Task StreamAsync(HttpContext context, string clientId)
    {
        var caller = callers.Identify(context);
        if (sessions.Find(clientId) is null && relay.MustLookElsewhere(clientId, null) && await relay.FetchAsync(clientId, caller) is { } unreachable)
        {
            // An error status would make the browser give the stream up for good.
            await context.Response.SendAsync(ServerSentEvents.ContentType, Encoding.UTF8.GetBytes($": {unreachable.Text}\r\n\r\n"));
            return;
        }

        if (sessions.Find(clientId) is not { } session)
        {
            await context.RefuseAsync(sessions.NotFound(clientId));
            return;
        }

        await new BayeuxEventStream(session, responses.Create(), caller).RunAsync(context);
    }
}
