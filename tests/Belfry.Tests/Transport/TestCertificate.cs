using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Belfry.Tests.Transport;

/// <summary>One self-signed certificate for all tests of the transport, with a key that makes handshakes cheap.</summary>
internal static class TestCertificate
{
    public static X509Certificate2 Instance { get; } =
        new CertificateRequest("CN=localhost", ECDsa.Create(ECCurve.NamedCurves.nistP256), HashAlgorithmName.SHA256)
            .CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));

    public static RemoteCertificateValidationCallback IsIt { get; } = (_, certificate, _, _) => Instance.Equals(certificate);
}
