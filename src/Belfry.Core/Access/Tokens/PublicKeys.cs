using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Microsoft.IdentityModel.Tokens;

namespace Belfry.Access;

/// <summary>Reads the key of <see cref="TokenOptions.PublicKey"/>.</summary>
internal static class PublicKeys
{
    public static SecurityKey Load(string path)
    {
        var pem = Pem.ReadFile(path);
        return Try(() => Import(RSA.Create(), pem, rsa => new RsaSecurityKey(rsa)))
            ?? Try(() => Import(ECDsa.Create(), pem, ec => new ECDsaSecurityKey(ec)))
            ?? Try(() => FromCertificate(pem))
            ?? throw new FormatException($"{path} holds no RSA or EC key or certificate in PEM form.");
    }

    private static SecurityKey Import<T>(T key, string pem, Func<T, SecurityKey> wrap)
        where T : AsymmetricAlgorithm
    {
        key.ImportFromPem(pem);
        return wrap(key);
    }

    private static SecurityKey? FromCertificate(string pem)
    {
        using var certificate = X509Certificate2.CreateFromPem(pem);
        return certificate.GetRSAPublicKey() is { } rsa ? new RsaSecurityKey(rsa)
            : certificate.GetECDsaPublicKey() is { } ec ? new ECDsaSecurityKey(ec)
            : null;
    }

    private static SecurityKey? Try(Func<SecurityKey?> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            return null;
        }
    }
}
