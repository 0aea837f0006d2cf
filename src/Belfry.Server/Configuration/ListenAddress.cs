using System.Net;

namespace Belfry.Server.Configuration;

/// <summary>One entry of <c>urls</c>.</summary>
/// <param name="Scheme"><c>http</c>, <c>https</c>, <c>tcp</c> or <c>tls</c>.</param>
/// <param name="Host"><see cref="Localhost"/>, <see cref="AnyHost"/> or an IP address, IPv6 in brackets.</param>
/// <param name="Port">Zero leaves the choice to the system.</param>
internal sealed record ListenAddress(string Scheme, string Host, int Port)
{
    public const string Localhost = "localhost";
    public const string AnyHost = "*";

    public bool IsSecure => Scheme is "https" or "tls";

    public bool IsHttp => Scheme is "http" or "https";

    public static List<ListenAddress> ParseAll(ServerOptions options, List<string> problems)
    {
        var urls = string.Join(';', options.Urls).Split(';', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        if (urls.Length == 0)
        {
            problems.Add("urls must hold at least one address, such as http://127.0.0.1:9292.");
        }

        var addresses = new List<ListenAddress>();
        foreach (var url in urls)
        {
            var address = Parse(url);
            var flaw = address switch
            {
                null => "is not an address such as http://127.0.0.1:9292, with nothing after the port",

                // Kestrel would take any other name to mean every address, which is not what it looks like.
                { Host: not (Localhost or AnyHost) } when !IPAddress.TryParse(address.Host, out _) =>
                    "names a host. Use an IP address, localhost, or * for every address of this machine",
                { Port: < 0 } => "needs a port",
                { IsSecure: true } when options.Certificate is null => "needs a certificate. Set certificate.path to a PEM or PFX file",
                { Port: not 0 } when addresses.Contains(address) => "is listed twice",
                _ => null,
            };

            if (flaw is null)
            {
                addresses.Add(address!);
            }
            else
            {
                problems.Add($"urls: \"{url}\" {flaw}.");
            }
        }

        return addresses;
    }

    public override string ToString() => $"{Scheme}://{Host}:{Port}";

    private static ListenAddress? Parse(string url)
    {
        // ASP.NET Core's two spellings of "every address" are not host names to Uri.
        var plain = url.Replace("://*", "://0.0.0.0", StringComparison.Ordinal).Replace("://+", "://0.0.0.0", StringComparison.Ordinal);
        return Uri.TryCreate(plain, UriKind.Absolute, out var uri)
            && uri is { Scheme: "http" or "https" or "tcp" or "tls", PathAndQuery: "/", UserInfo: "", Fragment: "" }
            ? new(uri.Scheme, plain == url ? uri.Host : AnyHost, uri.Port)
            : null;
    }
}
