using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Belfry.Access;

/// <summary>
/// Reads keys and certificates. .NET passes over any block that is not just so without a word, which would leave a chain
/// short of a link, or an authority short of a root.
/// </summary>
internal static class Pem
{
    private const string Begin = "-----BEGIN ";

    public static string ReadFile(string path) => TextOf(File.ReadAllBytes(path));

    /// <summary>The text of a file, without the traces of joining files with <c>cat</c> or of copying from a web page.</summary>
    public static string TextOf(byte[] bytes)
    {
        var text = Encoding.UTF8.GetString(UnicodeText.ToUtf8(bytes)).Replace(UnicodeText.ByteOrderMark, '\n').Replace('\u00A0', ' ');
        var lines = text.Split('\r', '\n').Where(line => !line.StartsWith('#'));
        return string.Join('\n', lines).Replace(Begin, "\n" + Begin, StringComparison.Ordinal);
    }

    /// <summary>Whether a block whose label ends so is cut short, or holds anything but base64.</summary>
    public static bool HasDamaged(string pem, string label) => pem.Split(Begin).Skip(1)
        .Any(block => block.Split('-', 2)[0].EndsWith(label, StringComparison.Ordinal) && !PemEncoding.TryFind(Begin + block, out _));

    /// <exception cref="CryptographicException">One of them is damaged.</exception>
    public static X509Certificate2Collection CertificatesIn(string pem)
    {
        X509Certificate2Collection certificates = [];
        certificates.ImportFromPem(HasDamaged(pem, "CERTIFICATE") ? throw new CryptographicException("The file holds a damaged certificate.") : pem);
        return certificates;
    }
}
