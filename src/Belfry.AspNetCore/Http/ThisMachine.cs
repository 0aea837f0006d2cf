using System.Net;

namespace Belfry.Http;

/// <summary>
/// Recognises requests that began on this machine. A loopback address is not enough: a local proxy has one, and so has a
/// browser that is showing another site's page.
/// </summary>
internal static class ThisMachine
{
    // ASP.NET Core's forwarded-headers middleware renames X-Forwarded-For to X-Original-For.
    private static readonly string[] s_proxyHeaders =
        ["Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Original-For", "X-Real-IP", "Via"];

    public static bool Sent(HttpContext context)
    {
        var request = context.Request;

        // Request.Host would decode the name, and throws on bad Punycode.
        var host = new HostString(request.Headers.Host.ToString());

        // A site can point its own name at 127.0.0.1, and its page then makes same-origin requests here: hence the host.
        return (context.Connection.RemoteIpAddress is not { } address || IsLoopback(address))
            && !WasForwarded(request)
            && (!host.HasValue || IsOwnName(host.Host, orAnyAddress: true))
            && IsFromOwnPageOrProgram(request.Headers);
    }

    public static bool WasForwarded(HttpRequest request)
    {
        var headers = request.Headers;
        foreach (var name in s_proxyHeaders)
        {
            if (headers.ContainsKey(name))
            {
                return true;
            }
        }

        return false;
    }

    private static bool IsFromOwnPageOrProgram(IHeaderDictionary headers)
    {
        // A script tag (JSONP) sends no Origin, and its page can withhold the Referer, but not Sec-Fetch-Site.
        var page = (headers.Origin.Count > 0 ? headers.Origin : headers.Referer).ToString();
        return page.Length == 0
            ? headers["Sec-Fetch-Site"] != "cross-site"
            : Uri.TryCreate(page, UriKind.Absolute, out var uri) && IsOwnName(uri.Host, orAnyAddress: false);
    }

    private static bool IsOwnName(string host, bool orAnyAddress) =>
        IPAddress.TryParse(host, out var address)
            ? IsLoopback(address) || (orAnyAddress && (address.Equals(IPAddress.Any) || address.Equals(IPAddress.IPv6Any)))
            : host.Equals("localhost", StringComparison.OrdinalIgnoreCase) || host.EndsWith(".localhost", StringComparison.OrdinalIgnoreCase);

    private static bool IsLoopback(IPAddress address) => IPAddress.IsLoopback(address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address);
}
