using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Belfry.Access;
using Belfry.Server.Configuration;
using Belfry.Server.Configuration.Sources;

namespace Belfry.Server.Hosting;

/// <summary>The server's certificate with its private key, and the chain to send along with it.</summary>
internal sealed record ServerCertificate(X509Certificate2 Leaf, X509Certificate2Collection Chain) : IDisposable
{
    private const string ServerAuthentication = "1.3.6.1.5.5.7.3.1";
    private const int InvalidPassword = unchecked((int)0x80070056);

    /// <returns>Null if none is configured.</returns>
    public static ServerCertificate? Load(ServerConfiguration configuration)
    {
        try
        {
            return configuration.Server.Certificate is { } options ? Load(options) : null;
        }
        catch (StartupException refusal)
        {
            throw new StartupException(configuration.WithOrigin(refusal.Message));
        }
    }

    public void Dispose()
    {
        Leaf.Dispose();
        foreach (var link in Chain)
        {
            link.Dispose();
        }
    }

    private static ServerCertificate Load(CertificateOptions options)
    {
        // The content decides, since .crt, .cer, .pem, .p12 and .pfx are all used loosely.
        var bytes = TextFile.ReadBytes(options.Path, reason => $"certificate.path: {options.Path} {reason}.");
        var text = Pem.TextOf(bytes);
        var loaded = text.Contains("-----BEGIN ", StringComparison.Ordinal) ? FromPem(text, options) : FromPfx(bytes, options);

        if (loaded.Leaf.Extensions.OfType<X509EnhancedKeyUsageExtension>().Any(usage => usage.EnhancedKeyUsages[ServerAuthentication] is null))
        {
            loaded.Dispose();
            throw new StartupException($"certificate.path: {options.Path} is not a server's certificate: its extended key usage lacks serverAuth.");
        }

        return loaded;
    }

    private static ServerCertificate FromPfx(byte[] bytes, CertificateOptions options)
    {
        X509Certificate2Collection all;
        try
        {
            all = X509CertificateLoader.LoadPkcs12Collection(bytes, options.Password);
        }
        catch (CryptographicException error)
        {
            throw new StartupException(error.HResult == InvalidPassword
                ? PasswordProblem(options, options.Path)
                : $"certificate.path: {options.Path} is neither a PEM nor a PFX file.");
        }

        if (options.KeyPath is not null)
        {
            throw new StartupException("certificate.keyPath is for PEM certificates. A PFX file holds its own key.");
        }

        var leaf = all.FirstOrDefault(certificate => certificate.HasPrivateKey)
            ?? throw new StartupException($"certificate.path: {options.Path} holds no private key.");
        all.Remove(leaf);
        return new(leaf, all);
    }

    private static ServerCertificate FromPem(string pem, CertificateOptions options)
    {
        X509Certificate2Collection chain;
        try
        {
            chain = Pem.CertificatesIn(pem);
        }
        catch (CryptographicException)
        {
            throw new StartupException($"certificate.path: {options.Path} holds a damaged certificate.");
        }

        if (chain.Count == 0)
        {
            throw new StartupException($"certificate.path: {options.Path} holds no certificate.");
        }

        chain[0].Dispose();
        chain.RemoveAt(0);
        var leaf = WithKey(pem, options);
        if (!OperatingSystem.IsWindows())
        {
            return new(leaf, chain);
        }

        // Windows' TLS cannot use a key that exists only in memory, as one read from PEM does.
        using (leaf)
        {
            return new(X509CertificateLoader.LoadPkcs12(leaf.Export(X509ContentType.Pkcs12), password: null), chain);
        }
    }

    private static X509Certificate2 WithKey(string pem, CertificateOptions options)
    {
        // The value of keyPath is never quoted: it is where people paste the key itself.
        var key = options.KeyPath is null ? pem
            : Pem.TextOf(TextFile.ReadBytes(options.KeyPath, reason => $"certificate.keyPath: the file {reason}."));
        var holder = options.KeyPath is null ? $"certificate.path: {options.Path}" : "certificate.keyPath: the file";
        if (!key.Contains("PRIVATE KEY-----", StringComparison.Ordinal))
        {
            throw new StartupException($"{holder} holds no private key. Set certificate.keyPath to the key's PEM file.");
        }

        if (key.Contains("Proc-Type: 4,ENCRYPTED", StringComparison.Ordinal))
        {
            throw new StartupException($"{holder} holds a key in OpenSSL's old encrypted form. Convert it with \"openssl pkcs8 -topk8\".");
        }

        if (Pem.HasDamaged(key, "PRIVATE KEY"))
        {
            throw new StartupException($"{holder} holds a damaged private key.");
        }

        var encrypted = key.Contains("BEGIN ENCRYPTED PRIVATE KEY", StringComparison.Ordinal);
        try
        {
            return encrypted ? X509Certificate2.CreateFromEncryptedPem(pem, key, options.Password) : X509Certificate2.CreateFromPem(pem, key);
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            // .NET reports a wrong password and the wrong key alike.
            throw new StartupException(encrypted
                ? PasswordProblem(options, "the private key of this certificate")
                : $"{holder} holds a key that does not belong to the certificate. The server's own certificate must come first in its file.");
        }
    }

    private static string PasswordProblem(CertificateOptions options, string locked) =>
        options.Password is null ? $"certificate.password is needed to open {locked}." : $"certificate.password does not open {locked}.";
}
