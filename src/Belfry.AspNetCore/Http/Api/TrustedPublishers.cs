using System.Net;
using Belfry.Access;
using Belfry.Http;
using Microsoft.Extensions.Options;

namespace Belfry.Api;

/// <summary>Recognises the programs that <c>epcp.trustedAddresses</c> lets publish without a key.</summary>
internal sealed class TrustedPublishers(IOptions<BelfryOptions> options, RequestGuard guard)
{
    private readonly AddressRanges _listed = new(options.Value.Epcp.TrustedAddresses);
    private readonly AddressRanges _proxies = new(options.Value.TrustedProxies);

    public bool Sent(HttpContext context) =>
        options.Value.Epcp.TrustedAddresses.Count > 0 && _listed.Contains(guard.AddressOf(context))
        && !IsFromPage(context.Request.Headers)
        && (!ThisMachine.WasForwarded(context.Request) || NamesOnlyListedClients(context.Request.Headers));

    // Not even the server's own origin: any site can point its name at this address, and its page is then same-origin.
    private static bool IsFromPage(IHeaderDictionary headers) => headers.Origin.Count > 0 || headers.ContainsKey("Sec-Fetch-Site");

    private static IPAddress? Parse(string? hop) => IPEndPoint.TryParse(hop ?? "", out var endpoint) ? endpoint.Address : null;

    // A proxy at a listed address must not lend it to its clients. One that names them in another header may be passing on
    // an X-Forwarded-For that the client wrote.
    private bool NamesOnlyListedClients(IHeaderDictionary headers) =>
        headers.GetCommaSeparatedValues("X-Forwarded-For") is [var client, .. var hops] && _listed.Contains(Parse(client))
        && hops.Concat(headers["X-Real-IP"]).Select(Parse).All(hop => _listed.Contains(hop) || _proxies.Contains(hop))
        && !headers.ContainsKey("Forwarded");
}
