using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Belfry.Client.Connections;

/// <summary>Applies <see cref="NetworkOptions"/> to HTTP requests and to bare sockets alike.</summary>
internal sealed class Network : IDisposable
{
    private readonly NetworkOptions _options;

    public Network(Uri server, NetworkOptions options, bool compression = false)
    {
        _options = options;
        Http = new HttpMessageInvoker(new SocketsHttpHandler
        {
            // A redirect would turn a POST into a GET, and take its token to another server.
            AllowAutoRedirect = false,
            AutomaticDecompression = compression ? DecompressionMethods.All : DecompressionMethods.None,
            Proxy = options.Proxy,
            UseProxy = IsHttp(server) && (options.Proxy is not null || !server.IsLoopback),
            PooledConnectionLifetime = TimeSpan.FromMinutes(5),
            SslOptions = Tls(null),
            ConnectCallback = (context, cancellationToken) => DialAsync(context.DnsEndPoint, cancellationToken),
        });
    }

    public HttpMessageInvoker Http { get; }

    public static bool IsHttp(Uri url) => url.Scheme is "http" or "https" or "ws" or "wss";

    public static string Basic(string user, string password) =>
        "Basic " + Convert.ToBase64String(Encoding.UTF8.GetBytes($"{user}:{password}"));

    /// <summary>The credentials in a URL's <c>user:password@</c> as an Authorization header, if it has any.</summary>
    public static string? BasicOf(Uri url) => url.UserInfo.Split(':', 2) switch
    {
        [""] => null,
        var parts => Basic(Uri.UnescapeDataString(parts[0]), Uri.UnescapeDataString(parts.ElementAtOrDefault(1) ?? "")),
    };

    /// <summary>The URL for an HTTP request or for a WebSocket, whichever kind it was given as.</summary>
    public static Uri WithScheme(Uri url, string plain, string secure) =>
        new UriBuilder(url) { Scheme = url.Scheme is "https" or "wss" ? secure : plain, UserName = "", Password = "" }.Uri;

    /// <summary>Runs something that is given a limited time, and names it if that runs out.</summary>
    public static async Task<T> WithinAsync<T>(
        TimeSpan limit, TimeProvider time, string what, Func<CancellationToken, Task<T>> work, CancellationToken cancellationToken)
    {
        using var timeout = new CancellationTokenSource(limit, time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(timeout.Token, cancellationToken);
        try
        {
            return await work(either.Token).ConfigureAwait(false);
        }
        catch (OperationCanceledException) when (timeout.IsCancellationRequested)
        {
            throw new TimeoutException(FormattableString.Invariant($"{what} took longer than {limit.TotalSeconds:0.###} s"));
        }
    }

    /// <param name="url">Where the request goes.</param>
    /// <param name="authorization">Sent unless the options or the URL have credentials of their own.</param>
    public Dictionary<string, string> HeadersFor(Uri url, string? authorization)
    {
        var headers = new Dictionary<string, string>(_options.Headers, StringComparer.OrdinalIgnoreCase);
        if ((BasicOf(url) ?? authorization) is { } credentials)
        {
            headers.TryAdd("Authorization", credentials);
        }

        // The HTTP stack takes the SNI name from this header.
        if (_options.ServerName is { } name)
        {
            headers["Host"] = url.IsDefaultPort ? name : $"{name}:{url.Port}";
        }

        return headers;
    }

    public async Task<HttpResponseMessage> PostJsonAsync(
        Uri url, string? authorization, ReadOnlyMemory<byte> json, CancellationToken cancellationToken)
    {
        using var request =
            new HttpRequestMessage(HttpMethod.Post, WithScheme(url, "http", "https")) { Content = new ReadOnlyMemoryContent(json) };
        request.Content.Headers.ContentType = new("application/json");
        foreach (var (name, value) in HeadersFor(url, authorization))
        {
            request.Headers.TryAddWithoutValidation(name, value);
        }

        return await Http.SendAsync(request, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>The start of an error response's body, as one line.</summary>
    public static async Task<string> ExplanationAsync(HttpResponseMessage response, CancellationToken cancellationToken)
    {
        // A proxy's error page says no more than its status, in many more words.
        if (response.Content.Headers.ContentType?.MediaType == "text/html")
        {
            return response.ReasonPhrase ?? "";
        }

        var start = new byte[300];
        var body = await response.Content.ReadAsStreamAsync(cancellationToken).ConfigureAwait(false);
        var length = await body.ReadAtLeastAsync(start, start.Length, throwOnEndOfStream: false, cancellationToken).ConfigureAwait(false);
        return Encoding.UTF8.GetString(start, 0, length).ReplaceLineEndings(" ").Trim();
    }

    /// <summary>Opens the byte stream of a <c>tcp://</c> or <c>tls://</c> URL.</summary>
    public async Task<Stream> OpenAsync(Uri url, CancellationToken cancellationToken)
    {
        var asHttps = new UriBuilder("https", url.Host, url.Port).Uri;
        var stream = _options.Proxy?.IsBypassed(asHttps) == false && _options.Proxy.GetProxy(asHttps) is { } proxy
            ? await TunnelAsync(proxy, url, cancellationToken).ConfigureAwait(false)
            : await DialAsync(new DnsEndPoint(url.IdnHost, url.Port), cancellationToken).ConfigureAwait(false);
        if (url.Scheme == "tcp")
        {
            return stream;
        }

        var secure = new SslStream(stream);
        try
        {
            await secure.AuthenticateAsClientAsync(Tls(_options.ServerName ?? url.IdnHost), cancellationToken).ConfigureAwait(false);
            return secure;
        }
        catch
        {
            await secure.DisposeAsync().ConfigureAwait(false);
            throw;
        }
    }

    public void Dispose() => Http.Dispose();

    private async Task<Stream> TunnelAsync(Uri proxy, Uri url, CancellationToken cancellationToken)
    {
        using var request = new HttpRequestMessage(HttpMethod.Connect, proxy) { Headers = { Host = $"{url.Host}:{url.Port}" } };
        var login = _options.Proxy!.Credentials?.GetCredential(proxy, "Basic");
        if ((login is null ? BasicOf(proxy) : Basic(login.UserName, login.Password)) is { } credentials)
        {
            request.Headers.TryAddWithoutValidation("Proxy-Authorization", credentials);
        }

        var response = await Http.SendAsync(request, cancellationToken).ConfigureAwait(false);
        if (response.IsSuccessStatusCode)
        {
            return await response.Content.ReadAsStreamAsync(cancellationToken).ConfigureAwait(false);
        }

        response.Dispose();
        throw new HttpRequestException($"The proxy answered with HTTP {(int)response.StatusCode}", null, response.StatusCode);
    }

    private async ValueTask<Stream> DialAsync(DnsEndPoint target, CancellationToken cancellationToken)
    {
        var local = _options.LocalAddress;
        var socket = local is null
            ? new Socket(SocketType.Stream, ProtocolType.Tcp)
            : new Socket(local.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            socket.NoDelay = true;
            if (local is not null)
            {
                socket.Bind(new IPEndPoint(local, 0));
            }

            await socket.ConnectAsync(target, cancellationToken).ConfigureAwait(false);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    private SslClientAuthenticationOptions Tls(string? host)
    {
        var tls = new SslClientAuthenticationOptions { TargetHost = host };
        if (_options.TrustedAuthorities.Count > 0)
        {
            tls.CertificateChainPolicy = new() { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
            tls.CertificateChainPolicy.CustomTrustStore.AddRange(_options.TrustedAuthorities);
        }

        if (_options.ClientCertificate is { } certificate)
        {
            tls.ClientCertificateContext = SslStreamCertificateContext.Create(certificate, _options.TrustedAuthorities, offline: true);
        }

        return tls;
    }
}
