using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Belfry.Client;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Https;

namespace Belfry.Tests.Client;

public sealed class NetworkTests : IDisposable
{
    private const string Name = "belfry.test";

    private readonly X509Certificate2 _authority = Issue("Test authority", null);
    private string? _sni;
    private string? _clientName;
    private IPAddress? _clientAddress;

    public static TheoryData<ClientTransport> Transports => Clients.AllTransports;

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task Own_authority_server_name_client_certificate_and_local_address_all_apply(ClientTransport transport)
    {
        await using var host = await StartSecureAsync(transport);
        using var mine = Issue("robot", _authority);

        // Only Linux answers on all of 127.0.0.0/8.
        var local = OperatingSystem.IsLinux() ? IPAddress.Parse("127.0.0.2") : IPAddress.Loopback;
        await using var client = Trusting(host.Url, transport, options =>
            (options.ServerName, options.ClientCertificate, options.LocalAddress) = (Name, mine, local));

        await client.PublishAsync("/plain/a", 1).InTime();

        Assert.Equal((Name, "CN=robot", local), (_sni, _clientName, _clientAddress));
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_certificate_from_another_authority_or_for_another_name_is_refused(ClientTransport transport)
    {
        await using var host = await StartSecureAsync(transport);
        await using var untrusting = Clients.To(host.Url, transport, options => (options.ServerName, options.MaxAttempts) = (Name, 1));
        await using var misnamed = Trusting(host.Url, transport, options => options.ServerName = "other.test");

        Assert.Contains("certificate", (await Assert.ThrowsAsync<ConnectionException>(() => untrusting.ConnectAsync().InTime())).Message);
        Assert.Contains("NameMismatch", (await Assert.ThrowsAsync<ConnectionException>(() => misnamed.ConnectAsync().InTime())).Message);
    }

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task A_proxy_is_given_its_credentials_and_wrong_ones_are_final(ClientTransport transport)
    {
        await using var host = await StartSecureAsync(transport);
        using var proxy = new ProxyMock(host.Url);
        await using var right = Trusting(host.Url, transport, options => (options.ServerName, options.Proxy) = (Name, proxy.With("right")));
        await using var wrong = Trusting(host.Url, transport, options => (options.MaxAttempts, options.Proxy) = (null, proxy.With("wrong")));

        await right.PublishAsync("/plain/a", 1).InTime();

        Assert.Equal($"CONNECT {host.Url.Authority} HTTP/1.1", proxy.Tunnelled);
        Assert.Contains("407", (await Assert.ThrowsAsync<ConnectionException>(() => wrong.ConnectAsync().InTime())).Message);
    }

    [Theory]
    [InlineData(ClientTransport.WebSocket)]
    [InlineData(ClientTransport.Tcp)]
    public async Task Compression_works_both_ways_and_the_size_limit_counts_what_is_inflated(ClientTransport transport)
    {
        await using var host =
            await Clients.StartHostAsync(options => options.WebSocket.Compression = options.Tcp.Compression = true, transport.Door());
        using var proxy = new CuttingProxy(host.Url);
        await using var client = Clients.To(proxy.Url, transport, options => (options.Compression, options.MaxMessageBytes) = (true, 300_000));
        var reader = (await client.SubscribeAsync<string>("/plain/a").InTime()).GetAsyncEnumerator();

        await client.PublishAsync("/plain/a", new string('x', 200_000)).InTime();

        Assert.Equal(200_000, (await reader.NextAsync()).Data!.Length);
        Assert.InRange(proxy.RelayedBytes, 1, 20_000);
        await host.Server.PublishAsync("/plain/a", new string('x', 400_000));
        Assert.Contains("MaxMessageBytes (300000)", (await Assert.ThrowsAsync<ConnectionException>(reader.NextAsync)).Message);
    }

    public void Dispose() => _authority.Dispose();

    private static X509Certificate2 Issue(string name, X509Certificate2? authority)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(authority is null, false, 0, critical: true));
        return authority is null
            ? request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1))
            : request.Create(authority, authority.NotBefore, authority.NotAfter, [1]).CopyWithPrivateKey(key);
    }

    private BelfryClient Trusting(Uri url, ClientTransport transport, Action<BelfryClientOptions> configure) =>
        Clients.To(new UriBuilder(url) { Scheme = "https" }.Uri, transport, options =>
        {
            options.TrustedAuthorities.Add(_authority);
            options.MaxAttempts = 1;
            configure(options);
        });

    private Task<TestHost> StartSecureAsync(ClientTransport transport)
    {
        var certificate = Issue(Name, _authority);
        var tls = new HttpsConnectionAdapterOptions
        {
            ClientCertificateMode = ClientCertificateMode.AllowCertificate,
            ClientCertificateValidation = (client, _, _) => (_clientName = client.Subject) is not null,
            ServerCertificateSelector = (connection, name) =>
            {
                (_sni, _clientAddress) = (name, ((IPEndPoint)connection!.RemoteEndPoint!).Address);
                return certificate;
            },
        };
        return Clients.StartHostAsync(
            belfry: Clients.Listening(port => _ = transport == ClientTransport.Tcp ? port.UseBelfryTls(tls) : port.UseHttps(tls)));
    }
}
