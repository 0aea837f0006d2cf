using System.Globalization;
using System.Security.Cryptography.X509Certificates;
using Belfry.Server.Configuration;
using Belfry.Transport.Native;

namespace Belfry.Server.Hosting;

/// <summary>What the server says once it is listening: where to connect, and who may.</summary>
internal static class Banner
{
    public static string Text(ServerConfiguration configuration, IReadOnlyList<ListenAddress> addresses, X509Certificate2? certificate)
    {
        var options = configuration.Belfry;
        List<string> lines = [$"Belfry {typeof(Banner).Assembly.GetName().Version!.ToString(3)} is listening."];

        foreach (var address in addresses)
        {
            var native = options.Transport == TransportMode.Auto && !address.IsSecure && NativeTransport.IsSupported;

            // A wildcard is nothing that a client can connect to.
            var everywhere = address.Host is ListenAddress.AnyHost or "0.0.0.0" or "[::]";
            var root = everywhere ? address with { Host = "127.0.0.1" } : address;
            var notes = $"{(native ? "native" : "portable")} carrier{(everywhere ? ", on every address of this machine" : "")}";
            lines.AddRange(options.Bayeux.Mounts.Select(mount => Row("Bayeux", $"{root}{mount} ({notes})")));
        }

        if (certificate is not null)
        {
            lines.Add(Row("Certificate", addresses.Any(address => address.IsSecure) ? Describe(certificate) : "not used: urls has no https address"));
        }

        lines.AddRange(configuration.Files.Select(file => Row("Settings", file)));

        // Last, so that a script which waits for this line has seen every address.
        lines.Add(Row("Open to", WhoMay(options)));
        return string.Join(Environment.NewLine, lines) + Environment.NewLine;
    }

    private static string WhoMay(BelfryOptions options)
    {
        var audience = options.OpenTo == Audience.Everyone ? "everyone" : "this machine only (--open lets everyone in)";
        return options is not { Channels.Count: 0, PrivatePub: null, RenderSync: null, ChannelTokens: null }
            ? $"whom the rules let in{(options.OpenTo == Audience.Everyone ? " (--open has no effect)" : "")}"
            : options.Callback?.Events is not { } asked ? audience
            : asked.Contains(CallbackEvent.Subscribe) && asked.Contains(CallbackEvent.Publish) ? "whom the callback lets in"
            : $"whom the callback lets in; where it is not asked, {audience}";
    }

    private static string Row(string label, string text) => $"  {label,-12} {text}";

    private static string Describe(X509Certificate2 certificate)
    {
        var end = certificate.NotAfter.ToUniversalTime();
        var state = end < DateTime.UtcNow ? "EXPIRED on" : "valid until";
        return string.Create(CultureInfo.InvariantCulture, $"{certificate.GetNameInfo(X509NameType.DnsName, forIssuer: false)}, {state} {end:yyyy-MM-dd}");
    }
}
