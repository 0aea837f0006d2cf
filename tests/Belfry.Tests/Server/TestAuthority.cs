using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Belfry.Tests.Server;

/// <summary>A root, an intermediate and a loopback certificate, saved in every form that the server reads.</summary>
internal sealed class TestAuthority : IDisposable
{
    public const string Password = "correct horse";

    private readonly X509Certificate2 _root;

    public TestAuthority(TemporaryFolder folder)
    {
        var (from, to) = (DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
        using var rootKey = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        using var middleKey = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);

        _root = Request("Test root", rootKey, isAuthority: true).CreateSelfSigned(from, to);
        using var middle = Request("Test intermediate", middleKey, isAuthority: true).Create(_root, from, to, [1]);
        using var issuer = middle.CopyWithPrivateKey(middleKey);

        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        var request = Request("belfry.test", key, isAuthority: false);
        request.CertificateExtensions.Add(names.Build());
        using var leaf = request.Create(issuer, from, to, [2]);
        using var leafWithKey = leaf.CopyWithPrivateKey(key);

        request.CertificateExtensions.Add(new X509EnhancedKeyUsageExtension([Oid.FromOidValue("1.3.6.1.5.5.7.3.2", OidGroup.All)], critical: false));
        using var clientOnly = request.Create(issuer, from, to, [3]);

        var chain = $"{leaf.ExportCertificatePem()}\n{middle.ExportCertificatePem()}\n";
        folder.Write("root.pem", _root.ExportCertificatePem());
        folder.Write("chain.pem", chain);
        folder.Write("both.pem", $"{key.ExportECPrivateKeyPem()}\n{chain}");
        folder.Write("client.pem", $"{key.ExportECPrivateKeyPem()}\n{clientOnly.ExportCertificatePem()}");
        folder.Write("key.pem", key.ExportPkcs8PrivateKeyPem());
        folder.Write("stranger.pem", middleKey.ExportPkcs8PrivateKeyPem());
        folder.Write("locked.pem", key.ExportEncryptedPkcs8PrivateKeyPem(Password, new PbeParameters(PbeEncryptionAlgorithm.Aes256Cbc, HashAlgorithmName.SHA256, 1000)));
        folder.Write("server.pfx", new X509Certificate2Collection { middle, leafWithKey }.Export(X509ContentType.Pkcs12, Password)!);
        folder.Write("keyless.pfx", leaf.Export(X509ContentType.Pkcs12));
    }

    /// <summary>Trusts the root alone, so it connects only to a server that sends the intermediate.</summary>
    public HttpClient CreateClient() => new(new SocketsHttpHandler
    {
        SslOptions =
        {
            CertificateChainPolicy = new()
            {
                TrustMode = X509ChainTrustMode.CustomRootTrust,
                CustomTrustStore = { _root },
                RevocationMode = X509RevocationMode.NoCheck,
            },
        },
    });

    public void Dispose() => _root.Dispose();

    private static CertificateRequest Request(string name, ECDsa key, bool isAuthority) =>
        new($"CN={name}", key, HashAlgorithmName.SHA256) { CertificateExtensions = { new X509BasicConstraintsExtension(isAuthority, false, 0, critical: true) } };
}
