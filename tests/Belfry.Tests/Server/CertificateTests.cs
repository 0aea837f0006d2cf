using System.Net;
using System.Text.Json;
using Belfry.Server;
using Belfry.Server.Hosting;

namespace Belfry.Tests.Server;

public sealed class CertificateTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();
    private readonly TestAuthority _authority;

    public CertificateTests() => _authority = new(_folder);

    public void Dispose()
    {
        _authority.Dispose();
        _folder.Dispose();
    }

    [Theory]
    [InlineData("chain.pem", "key.pem", null, "auto")]
    [InlineData("chain.pem", "locked.pem", TestAuthority.Password, "portable")]
    [InlineData("both.pem", null, null, "portable")]
    [InlineData("server.pfx", null, TestAuthority.Password, "auto")]
    public async Task Https_and_wss_work_over_both_http_versions_beside_a_plain_port(string path, string? keyPath, string? password, string transport)
    {
        Configure(path, keyPath, password);
        await using var server = await BelfryProcess.ServeAsync(_folder, ["--urls", "https://127.0.0.1:0;http://127.0.0.1:0", "--transport", transport]);
        Assert.Contains($"https://127.0.0.1:{server.Url.Port}/faye ({(transport == "auto" ? "native" : "portable")} transport)", server.Banner);

        foreach (var version in new[] { HttpVersion.Version11, HttpVersion.Version20 })
        {
            using var https = _authority.CreateClient();
            https.DefaultRequestVersion = version;
            https.DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact;
            using var secure = new FayeSocket();
            using var plain = new FayeSocket();
            await secure.SubscribeAsync(server.Url, "/news", https, version);
            await plain.SubscribeAsync(server.Urls[1], "/news");

            Assert.Null(await https.TryPublishAsync(server.Url, "/news", $"over {version}"));

            Assert.Equal($"over {version}", await secure.NextDataAsync());
            Assert.Equal($"over {version}", await plain.NextDataAsync());
        }
    }

    [Theory]
    [InlineData("absent.pem", null, null, "absent.pem does not exist.")]
    [InlineData("belfry.json", null, null, "belfry.json is neither a PEM nor a PFX file.")]
    [InlineData("key.pem", null, null, "key.pem holds no certificate.")]
    [InlineData("client.pem", null, null, "client.pem is not a server's certificate")]
    [InlineData("chain.pem", null, null, "chain.pem holds no private key. Set certificate.keyPath")]
    [InlineData("chain.pem", "hunter2", null, "certificate.keyPath: the file does not exist.")]
    [InlineData("chain.pem", "stranger.pem", null, "holds a key that does not belong to the certificate.")]
    [InlineData("chain.pem", "locked.pem", null, "certificate.password is needed to open the private key")]
    [InlineData("chain.pem", "locked.pem", "hunter2", "certificate.password does not open the private key")]
    [InlineData("server.pfx", null, null, "certificate.password is needed to open")]
    [InlineData("server.pfx", null, "hunter2", "certificate.password does not open")]
    [InlineData("server.pfx", "key.pem", TestAuthority.Password, "certificate.keyPath is for PEM certificates.")]
    [InlineData("keyless.pfx", null, null, "keyless.pfx holds no private key.")]
    public void A_certificate_that_cannot_work_is_explained(string path, string? keyPath, string? password, string expected)
    {
        Configure(path, keyPath, password);

        var refusal = Assert.Throws<StartupException>(() => ServerCertificate.Load(_folder.LoadConfiguration()));

        Assert.StartsWith($"{_folder.PathOf("belfry.json")}, line 1: certificate.", refusal.Message);
        Assert.Contains(expected, refusal.Message);
        Assert.DoesNotContain("hunter2", refusal.Message);
    }

    private void Configure(string path, string? keyPath, string? password) =>
        _folder.Write("belfry.json", JsonSerializer.Serialize(new { certificate = new { path, keyPath, password } }));
}
