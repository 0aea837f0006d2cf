using System.Globalization;
using System.Security.Cryptography.X509Certificates;
using Belfry.Hosting;
using Belfry.Server.Configuration;
using Belfry.Server.WebConsole;
using Belfry.Transport.Native;

namespace Belfry.Server.Hosting;

/// <summary>What the server says once it is listening: where to connect, and who may.</summary>
internal static class Banner
{
    public static string Text(
        ServerConfiguration configuration, IReadOnlyList<ListenAddress> addresses, X509Certificate2? certificate,
        Storage? storage = null, SharedStorage? shared = null)
    {
        var options = configuration.Belfry;
        List<string> lines = [$"Belfry {BelfryVersion.Text} is listening."];

        foreach (var address in addresses)
        {
            var native = options.Transport == TransportMode.Auto && NativeTransport.IsSupported;
            var root = Reachable(address);
            var everywhere = root != address;
            var notes = $"{(native ? "native" : "portable")} transport{(everywhere ? ", on every address of this machine" : "")}";
            lines.AddRange(address.IsHttp
                ? options.Bayeux.Mounts.Select(mount => Row("Bayeux", $"{root}{mount} ({notes})"))
                : [Row("TCP", $"{root}{(everywhere ? " (on every address of this machine)" : "")}")]);

            // Apart, because a client takes a path in its address for a namespace.
            lines.AddRange(address.IsHttp && SocketIoRoutes.PathIn(options) is { } path ? [Row("Socket.IO", $"{root} (path {path})")] : []);
        }

        lines.Add(Row("Clients", "/ws/{channel}, /sse/{channel}, /stream/{channel} and /poll/{channel}"));
        lines.Add(Row("Backends", "POST /publish/{channel}, /publish/ and /control, with the API key"));
        if (certificate is not null)
        {
            lines.Add(Row("Certificate", addresses.Any(address => address.IsSecure) ? Describe(certificate) : "not used: urls has no https or tls address"));
        }

        lines.AddRange(configuration.Files.Select(file => Row("Settings", file)));
        lines.AddRange(storage is null ? [] : Describe(storage));
        lines.AddRange(shared is null ? [] : Describe(shared));
        if (addresses.Where(address => address.IsHttp).MaxBy(address => address.IsSecure) is { } best)
        {
            lines.Add(Row("Console", $"{Reachable(best)}{ConsoleRoutes.Root} (sign in with the API key)"));
        }

        lines.AddRange(configuration.Otlp.Metrics is { } metrics ? [Row("Metrics to", metrics.Endpoint.Authority)] : []);
        lines.AddRange(configuration.Otlp.Traces is { } traces ? [Row("Traces to", traces.Endpoint.Authority)] : []);

        // Last, so that a script which waits for this line has seen every address.
        lines.Add(Row("Open to", WhoIsLetIn(options)));
        return string.Join(Environment.NewLine, lines) + Environment.NewLine;
    }

    private static string Row(string label, string text) => $"  {label,-12} {text}";

    // A wildcard is nothing that a client can connect to.
    private static ListenAddress Reachable(ListenAddress address) =>
        address.Host is ListenAddress.AnyHost or "0.0.0.0" or "[::]" ? address with { Host = "127.0.0.1" } : address;

    private static IEnumerable<string> Describe(Storage storage)
    {
        yield return Row("Data", storage.Problem is null
            ? storage.Folder
            : $"none can be kept: {storage.Problem.TrimEnd('.')}. Choose a folder with --data.");
        if (storage is not { NewKey: null, KeyPath: null })
        {
            yield return Row("API key", storage.NewKey is null ? $"in {storage.KeyPath}"
                : storage.KeyPath is null ? $"{storage.NewKey} (for this run only)"
                : $"{storage.NewKey} (shown once; kept in {storage.KeyPath})");
        }
    }

    private static IEnumerable<string> Describe(SharedStorage shared)
    {
        yield return Row("Data", $"in {shared.Place}, shared by the cluster; this is node {shared.Node}");
        if (shared.HoldsKey)
        {
            yield return Row("API key", shared.NewKey is null
                ? $"in Redis: {shared.KeyCommand}"
                : $"{shared.NewKey} (shown once; kept in Redis for all nodes)");
        }
    }

    // Says in words what AccessPolicy does.
    private static string WhoIsLetIn(BelfryOptions options)
    {
        var isOpen = options.OpenTo == Audience.Everyone;
        var audience = isOpen ? "everyone" : "this machine only (--open lets everyone in)";
        var noEffect = isOpen ? " (--open has no effect)" : "";
        var asked = options.Callback?.Events.Where(action => action != CallbackEvent.Connect).Distinct().ToList();
        var veto = options.Callback is null ? "" : ", if the callback agrees";
        string?[] deciders =
        [
            options.Channels.Count switch { 0 => null, 1 => "the channel rule", var count => $"the {count} channel rules" },
            options.PrivatePub is null ? null : "a private_pub signature",
            options.RenderSync is null ? null : "a render_sync signature",
            options.ChannelTokens is null ? null : "a channel token",
        ];

        return string.Join(" or ", deciders.OfType<string>()) is { Length: > 0 } rules ? $"those let in by {rules}{veto}{noEffect}" : asked switch
        {
            [_, _] => $"those let in by the callback{noEffect}",
            [CallbackEvent.Subscribe] => $"subscribers let in by the callback; publishers: {audience}",
            [CallbackEvent.Publish] => $"publishers let in by the callback; subscribers: {audience}",
            _ => audience + veto,
        };
    }

    private static string Describe(X509Certificate2 certificate)
    {
        var end = certificate.NotAfter.ToUniversalTime();
        var state = end < DateTime.UtcNow ? "EXPIRED on" : "valid until";
        return string.Create(CultureInfo.InvariantCulture, $"{certificate.GetNameInfo(X509NameType.DnsName, forIssuer: false)}, {state} {end:yyyy-MM-dd}");
    }
}
