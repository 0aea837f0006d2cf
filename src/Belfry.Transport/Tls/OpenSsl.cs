using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace Belfry.Transport.Tls;

/// <summary>The calls of OpenSSL 3's public API that <see cref="OpenSslSession"/> uses. A <c>long</c> of C's is a <c>nint</c>.</summary>
internal static partial class OpenSsl
{
    // The runtime has loaded them by these names already, so these are the same copies.
    private const string Ssl = "libssl.so.3", Crypto = "libcrypto.so.3";

    public static bool IsInUse { get; } = OperatingSystem.IsLinux() && SafeEvpPKeyHandle.OpenSslVersion >> 28 == 3 && NativeLibrary.TryLoad(Ssl, out _);

    public static int PendingIn(nint bio)
    {
        const int Pending = 10;
        return (int)BIO_ctrl(bio, Pending, 0, 0);
    }

    [LibraryImport(Ssl)]
    public static partial nint SSL_ctrl(nint session, int command, nint number, nint pointer);

    [LibraryImport(Ssl)]
    public static partial nint SSL_get_rbio(nint session);

    [LibraryImport(Ssl)]
    public static partial nint SSL_get_wbio(nint session);

    [LibraryImport(Ssl)]
    public static partial void SSL_set0_wbio(nint session, nint bio);

    [LibraryImport(Ssl)]
    public static partial int SSL_write(nint session, ReadOnlySpan<byte> content, int length);

    [LibraryImport(Ssl)]
    public static partial int SSL_read(nint session, Span<byte> content, int length);

    [LibraryImport(Ssl)]
    public static partial int SSL_has_pending(nint session);

    [LibraryImport(Ssl)]
    public static partial int SSL_want(nint session);

    [LibraryImport(Ssl)]
    public static partial int SSL_get_error(nint session, int result);

    [LibraryImport(Ssl)]
    public static partial void SSL_set_quiet_shutdown(nint session, int mode);

    [LibraryImport(Ssl)]
    public static partial int SSL_shutdown(nint session);

    [LibraryImport(Crypto)]
    public static partial nint BIO_s_mem();

    [LibraryImport(Crypto)]
    public static partial nint BIO_new(nint method);

    [LibraryImport(Crypto)]
    public static partial int BIO_up_ref(nint bio);

    [LibraryImport(Crypto)]
    public static partial int BIO_free(nint bio);

    [LibraryImport(Crypto)]
    public static partial int BIO_method_type(nint bio);

    [LibraryImport(Crypto)]
    public static partial int BIO_read(nint bio, Span<byte> buffer, int length);

    [LibraryImport(Crypto)]
    public static partial int BIO_write(nint bio, ReadOnlySpan<byte> bytes, int length);

    [LibraryImport(Crypto)]
    public static partial nint BIO_ctrl(nint bio, int command, nint number, nint pointer);

    [LibraryImport(Crypto)]
    public static partial nint BUF_MEM_new();

    [LibraryImport(Crypto)]
    public static partial void ERR_clear_error();
}
