using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Belfry.Access;

/// <summary>The certificates that vouch for clients' certificates.</summary>
internal sealed class ClientAuthority
{
    private const string ClientAuthentication = "1.3.6.1.5.5.7.3.2";
    private const string CommonName = "2.5.4.3";

    private readonly X509Certificate2Collection _certificates;

    /// <exception cref="FormatException">The file holds no root certificate.</exception>
    public ClientAuthority(string path)
    {
        try
        {
            _certificates = Pem.CertificatesIn(Pem.ReadFile(path));
        }
        catch (CryptographicException error)
        {
            throw new FormatException("The file holds a damaged certificate.", error);
        }

        if (!_certificates.Any(certificate => certificate.Subject == certificate.Issuer))
        {
            throw new FormatException("The file must hold a self-signed root certificate in PEM form.");
        }
    }

    /// <summary>The user that a verified certificate names, for as long as it is valid. Null unless it has exactly one common name.</summary>
    public static Identity? UserOf(X509Certificate2 certificate) => certificate.SubjectName.EnumerateRelativeDistinguishedNames()
        .Where(part => !part.HasMultipleElements && part.GetSingleElementType().Value == CommonName)
        .Select(part => part.GetSingleElementValue())
        .ToList() is [{ Length: > 0 } name]
        ? new Identity { UserId = name, ExpiresAt = certificate.NotAfter }
        : null;

    /// <summary>Nothing is fetched: the addresses in a certificate are chosen by a client that is not trusted yet.</summary>
    public X509ChainPolicy NewPolicy()
    {
        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
            ApplicationPolicy = { new Oid(ClientAuthentication) },
        };
        policy.CustomTrustStore.AddRange(_certificates);
        return policy;
    }
}
