namespace Belfry.Client.Connections;

/// <summary>Checks the URLs that users give. Its errors never quote one, since it may hold a secret.</summary>
internal static class Urls
{
    public static Uri Parse(string url)
    {
        ArgumentNullException.ThrowIfNull(url);
        return Uri.TryCreate(url, UriKind.Absolute, out var parsed)
            ? parsed
            : throw new ArgumentException("The URL must be a whole one, such as http://127.0.0.1:9292.", nameof(url));
    }

    public static Uri OfHttp(Uri url)
    {
        ArgumentNullException.ThrowIfNull(url);
        return url.IsAbsoluteUri && Network.IsHttp(url)
            ? url
            : throw new ArgumentException("The URL must start with http://, https://, ws:// or wss://.", nameof(url));
    }

    public static Uri OfMount(Uri url, ClientTransport transport)
    {
        ArgumentNullException.ThrowIfNull(url);
        var isTcp = url is { IsAbsoluteUri: true, Scheme: "tcp" or "tls" };
        var fault = !isTcp && !(url.IsAbsoluteUri && Network.IsHttp(url)) ? "start with http://, https://, ws://, wss://, tcp:// or tls://"
            : url.Port < 0 ? "have a port"
            : transport != ClientTransport.Auto && isTcp != (transport == ClientTransport.Tcp) ? $"suit the transport {transport}"
            : null;
        return fault is not null ? throw new ArgumentException($"The URL must {fault}.", nameof(url))
            : !isTcp && url.AbsolutePath == "/" ? new UriBuilder(url) { Path = "/faye" }.Uri
            : url;
    }
}
