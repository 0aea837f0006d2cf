using System.Security.Claims;
using System.Text;
using System.Text.Json;
using Belfry.Api;
using Belfry.Contract;
using Belfry.Hooks;
using Microsoft.Extensions.Options;

namespace Belfry.Http;

/// <summary>Tells the broker who sent a request.</summary>
internal sealed class Callers(IOptions<BelfryOptions> options, HookPipeline hooks, RequestGuard guard, ApiKey apiKey, IServiceProvider services)
    : IRequestRecords
{
    /// <summary>What follows the scheme in the <c>Authorization</c> header, or null if it has another or none.</summary>
    public static string? Authorization(HttpRequest request, string scheme) =>
        request.Headers.Authorization.ToString().Split(' ', 2, StringSplitOptions.TrimEntries) is [var given, var value]
            && given.Equals(scheme, StringComparison.OrdinalIgnoreCase) ? value : null;

    /// <summary>Whether it has any of the credentials that a browser sends without the page having to know them.</summary>
    public static bool BrowserAddedCredentials(HttpContext context) =>
        context.Request.Headers.Cookie.Count > 0
        || (context.Request.Headers.Authorization.Count > 0 && Authorization(context.Request, "Bearer") is null)
        || context.Connection.ClientCertificate is not null;

    /// <param name="context">The request.</param>
    /// <param name="isJsonp">Whether the answer is a script, which any site's page can load with the user's cookies.</param>
    public Caller Identify(HttpContext context, bool isJsonp = false)
    {
        var request = context.Request;
        var bearer = Authorization(request, "Bearer");
        if (apiKey.Is(bearer))
        {
            return Backend(context);
        }

        var trustsCookies = !isJsonp && guard.TrustsCookies(request);
        var token = bearer ?? (request.QueryString.HasValue && request.Query["token"] is [{ Length: > 0 } fromQuery, ..] ? fromQuery : null);

        // Another site's page can add a Bearer token of its own to the cookies that it borrows.
        var mayBeSignedIn = trustsCookies || (bearer is not null && !BrowserAddedCredentials(context));
        var user = mayBeSignedIn && context.User.Identity?.IsAuthenticated == true ? context.User : null;
        var cookie = trustsCookies && request.Headers.Cookie.Count > 0 ? request.Cookies[options.Value.Tokens.Cookie] : null;

        // A Bearer token by which the host has signed somebody in is the host's, and not for Belfry to check again.
        var credentials = new Credentials(user is not null && bearer is not null ? null : token, user is null ? null : IdentityOf(user), cookie);
        return new Caller
        {
            IsLocal = ThisMachine.Sent(context),
            Address = guard.AddressOf(context),
            Credentials = credentials is (null, null, null) ? null : credentials,
            Request = Record(context, trustsCookies, user),
        };
    }

    /// <summary>A caller whose API key the door has checked.</summary>
    public Caller Backend(HttpContext context) =>
        new() { IsTrusted = true, Address = guard.AddressOf(context), Request = Record(context, withCookies: false, null) };

    /// <summary>A lasting copy of the request for the host's own code, without what another site's page may have borrowed.</summary>
    public HttpContext CopyForHost(HttpContext context, Caller caller) =>
        new RequestRecord(context, guard.TrustsCookies(context.Request), caller.Credentials?.HostUser is null ? null : context.User, services)
            .Context;

    public IRequestRecord? FromJson(JsonElement json) =>
        json.Deserialize<RequestCopy>()?.ToContext() is { } context ? Record(context, withCookies: true, context.User) : null;

    private static Identity IdentityOf(ClaimsPrincipal user) => new()
    {
        UserId = (user.FindFirstValue(ClaimTypes.NameIdentifier) ?? user.FindFirstValue("sub") ?? user.Identity?.Name)
            is { Length: > 0 } id ? id : null,
        Info = user.FindFirstValue("info") is not { } info ? []
            : Encoding.UTF8.GetBytes(info) is var json && JsonText.DepthOf(json) > 0 ? json
            : JsonText.Quote(info),
        Principal = user,
        MaySubscribe = [.. user.FindAll("subscribe").Select(claim => ChannelName.Normalize(claim.Value))],
        MayPublish = [.. user.FindAll("publish").Select(claim => ChannelName.Normalize(claim.Value))],
        ExpiresAt = long.TryParse(user.FindFirstValue("exp"), out var seconds) && seconds is > 0 and < 200_000_000_000
            ? DateTimeOffset.FromUnixTimeSeconds(seconds)
            : null,
    };

    private RequestRecord? Record(HttpContext context, bool withCookies, ClaimsPrincipal? user) =>
        hooks.HasIncoming || hooks.HasOutgoing || options.Value.Callback is not null
            ? new RequestRecord(context, withCookies, user, services)
            : null;
}
