using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text.RegularExpressions;
using Belfry.Server;
using Belfry.Tests.AspNetCore.Rpc;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.Tcp;

public sealed class TlsTests : IDisposable
{
    private const string ForServers = "1.3.6.1.5.5.7.3.1";
    private const string ForClients = "1.3.6.1.5.5.7.3.2";

    private readonly TemporaryFolder _folder = new();
    private readonly X509Certificate2 _root = Issue("Test root", null);
    private readonly X509Certificate2 _server;

    public TlsTests()
    {
        _server = Issue("belfry.test", _root, ForServers);
        _folder.Write("root.pem", _root.ExportCertificatePem());
        _folder.Write("server.pem", $"{_server.ExportCertificatePem()}\n{_server.GetECDsaPrivateKey()!.ExportPkcs8PrivateKeyPem()}");
    }

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task The_executable_joins_tls_tcp_and_http_clients()
    {
        _folder.Write("belfry.json", """{"certificate":{"path":"server.pem"}}""");
        await using var server = await BelfryProcess.ServeAsync(_folder, ["--urls", "http://127.0.0.1:0;tcp://127.0.0.1:0;tls://127.0.0.1:0"]);
        using var plain = await RawTcpClient.OpenAsync(PortOf("tcp")).JoinAsync("/news");
        using var secure = await RawTcpClient.OpenAsync(PortOf("tls"), Presenting(null)).JoinAsync("/news");
        using var http = new HttpClient();

        Assert.Null(await http.TryPublishAsync(server.Url, "/news", "hello"));

        Assert.Equal(["\"hello\""], await plain.NextDataAsync());
        Assert.Equal(["\"hello\""], await secure.NextDataAsync());

        int PortOf(string scheme) => new Uri(Regex.Match(server.Banner, $@"{scheme}://\S+").Value).Port;
    }

    [Theory]
    [InlineData("good", true, true, "\"device-1\"")]
    [InlineData("good", true, false, "null")]
    [InlineData("none", false, true, "null")]
    [InlineData("none", true, true, null)]
    [InlineData("of another authority", false, true, null)]
    [InlineData("for servers", false, true, null)]
    [InlineData("expired", false, true, null)]
    public async Task Only_a_verified_certificate_gets_in_and_names_a_user(string kind, bool required, bool subjectIsUser, string? user)
    {
        await using var host = await StartAsync(options => options.Tcp.ClientCertificates = new()
        {
            Authority = _folder.PathOf("root.pem"),
            Required = required,
            SubjectIsUser = subjectIsUser,
        });
        using var certificate = kind switch
        {
            "good" => Issue("device-1", _root, ForClients),
            "of another authority" => Issue("device-1", Issue("Test root", null), ForClients),
            "for servers" => Issue("device-1", _root, ForServers),
            "expired" => Issue("device-1", _root, ForClients, hoursLeft: -1),
            _ => null,
        };

        Assert.Equal(user, await TryWhoAmIAsync(host, certificate));
    }

    [Fact]
    public async Task A_loop_carries_the_connection_so_a_client_that_has_shut_its_side_is_still_answered()
    {
        await using var host = await StartAsync(_ => { });
        var client = await host.Own(await RawTcpClient.OpenAsync(host.Url.Port, Presenting(null))).JoinAsync("/news");
        var large = $"\"{new string('x', 300_000)}\"";
        (await client.PublishAsync("/news", large)).AssertSuccess();
        Assert.Equal([large], await client.NextDataAsync());

        client.Socket.Shutdown(SocketShutdown.Send);

        Assert.Equal(1000, (await client.ClosedAsync()).Code);
    }

    [Fact]
    public async Task The_cap_counts_a_client_before_its_handshake()
    {
        await using var host = await StartAsync(options => options.Tcp.MaxClients = 1);
        var first = host.Own(await RawTcpClient.OpenAsync(host.Url.Port, Presenting(null)));

        await Assert.ThrowsAnyAsync<IOException>(() => RawTcpClient.OpenAsync(host.Url.Port, Presenting(null)));
        await first.JoinAsync();
    }

    [Theory]
    [InlineData("""{"urls":"tcp://127.0.0.1"}""", "needs a port")]
    [InlineData("""{"urls":"tls://127.0.0.1:0"}""", "needs a certificate")]
    [InlineData("""{"tcp":{"clientCertificates":{"required":true}}}""", "tcp.clientCertificates.authority is needed")]
    [InlineData("""{"tcp":{"clientCertificates":{"authority":"server.pem"}}}""", "must hold a self-signed root certificate")]
    public void Settings_that_cannot_work_stop_the_start(string settings, string expected)
    {
        _folder.Write("belfry.json", settings);

        Assert.Contains(expected, Assert.Throws<StartupException>(() => _folder.LoadConfiguration()).Message);
    }

    private static X509Certificate2 Issue(string name, X509Certificate2? issuer, string? usage = null, int hoursLeft = 1)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var now = DateTimeOffset.UtcNow;
        var request = new CertificateRequest($"CN={name}, O=Tests", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(new X509BasicConstraintsExtension(issuer is null, false, 0, critical: true));
        if (issuer is null)
        {
            return request.CreateSelfSigned(now.AddDays(-2), now.AddDays(2));
        }

        request.CertificateExtensions.Add(new X509EnhancedKeyUsageExtension([new Oid(usage!)], critical: false));
        return request.Create(issuer, now.AddDays(-1), now.AddHours(hoursLeft), Guid.NewGuid().ToByteArray()).CopyWithPrivateKey(key);
    }

    private Task<TestHost> StartAsync(Action<BelfryOptions> options) => Calling.HostAsync(
        app => app.MapRpc("whoami", (RpcContext call) => call.UserId),
        options,
        belfry => belfry.Services.Configure<KestrelServerOptions>(
            kestrel => kestrel.Listen(IPAddress.Loopback, 0, port => port.UseBelfryTls(new() { ServerCertificate = _server }))));

    private SslClientAuthenticationOptions Presenting(X509Certificate2? certificate) => new()
    {
        TargetHost = "belfry.test",
        ClientCertificateContext = certificate is null ? null : SslStreamCertificateContext.Create(certificate, [], offline: true),
        CertificateChainPolicy = new()
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            CustomTrustStore = { _root },
            RevocationMode = X509RevocationMode.NoCheck,
        },
    };

    /// <returns>Null if the connection is refused, which TLS 1.3 tells only after the client's side of the handshake.</returns>
    private async Task<string?> TryWhoAmIAsync(TestHost host, X509Certificate2? certificate)
    {
        try
        {
            using var client = await RawTcpClient.OpenAsync(host.Url.Port, Presenting(certificate));
            return await (await client.JoinAsync()).ResultAsync("whoami");
        }
        catch (Exception error) when (error is IOException or AuthenticationException)
        {
            return null;
        }
    }
}
