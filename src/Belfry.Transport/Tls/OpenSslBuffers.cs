using System.Net.Security;
using System.Reflection;
using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace Belfry.Transport.Tls;

/// <summary>
/// Gives back the memory that OpenSSL keeps for an <see cref="SslStream"/> between records: two buffers of 16 KB, and two
/// that stay as large as the largest record was. .NET has no setting for it, so this finds the session in a private field,
/// and calls OpenSSL's public API. With versions other than .NET 10 and OpenSSL 3 it does nothing, which costs only memory.
/// </summary>
internal readonly unsafe struct OpenSslBuffers
{
    private static readonly FieldInfo? s_session = typeof(SslStream).GetField("_securityContext", BindingFlags.Instance | BindingFlags.NonPublic);
    private static readonly Functions? s_library = Functions.TryLoad();

    private readonly SafeHandle? _session;

    private OpenSslBuffers(SafeHandle session) => _session = session;

    /// <summary>From here on OpenSSL holds a record's buffer only while it is in use. Call it after the handshake, with no read or write under way.</summary>
    public static OpenSslBuffers ReleaseWhenIdle(SslStream ssl)
    {
        const int SetMode = 33, ReleaseBuffers = 0x10;
        if (s_library is null || SessionOf(ssl) is not { } session)
        {
            return default;
        }

        _ = s_library.ControlSession(session.DangerousGetHandle(), SetMode, ReleaseBuffers, 0);
        return new(session);
    }

    /// <summary>OpenSSL's <c>SSL</c> object, if it can be found.</summary>
    public static SafeHandle? SessionOf(SslStream ssl) =>
        s_session?.GetValue(ssl) is SafeHandle handle && handle.GetType().Name == "SafeSslHandle" ? handle : null;

    /// <summary>Only the one thread that uses and disposes of the stream may call this.</summary>
    public void ShrinkInput()
    {
        if (_session is { IsClosed: false })
        {
            Shrink(s_library!.InputOf(_session.DangerousGetHandle()));
        }
    }

    /// <inheritdoc cref="ShrinkInput"/>
    public void ShrinkOutput()
    {
        if (_session is { IsClosed: false })
        {
            Shrink(s_library!.OutputOf(_session.DangerousGetHandle()));
        }
    }

    // A memory BIO never shrinks, but an empty one can be given a new buffer, and then frees its old one.
    private static void Shrink(nint bio)
    {
        const int MemoryType = 0x401, Pending = 10, SetBuffer = 114, FreeWithBio = 1;
        var library = s_library!;
        if (bio != 0 && library.TypeOf(bio) == MemoryType && library.ControlBio(bio, Pending, 0, 0) == 0 && library.NewBuffer() is not 0 and var empty)
        {
            _ = library.ControlBio(bio, SetBuffer, FreeWithBio, empty);
        }
    }

    private sealed class Functions(nint library)
    {
        public readonly delegate* unmanaged<nint, int, nint, nint, nint> ControlSession = (delegate* unmanaged<nint, int, nint, nint, nint>)NativeLibrary.GetExport(library, "SSL_ctrl");
        public readonly delegate* unmanaged<nint, int, nint, nint, nint> ControlBio = (delegate* unmanaged<nint, int, nint, nint, nint>)NativeLibrary.GetExport(library, "BIO_ctrl");
        public readonly delegate* unmanaged<nint, nint> InputOf = (delegate* unmanaged<nint, nint>)NativeLibrary.GetExport(library, "SSL_get_rbio");
        public readonly delegate* unmanaged<nint, nint> OutputOf = (delegate* unmanaged<nint, nint>)NativeLibrary.GetExport(library, "SSL_get_wbio");
        public readonly delegate* unmanaged<nint, int> TypeOf = (delegate* unmanaged<nint, int>)NativeLibrary.GetExport(library, "BIO_method_type");
        public readonly delegate* unmanaged<nint> NewBuffer = (delegate* unmanaged<nint>)NativeLibrary.GetExport(library, "BUF_MEM_new");

        // The runtime has loaded the library by this name already, so this finds the same copy.
        public static Functions? TryLoad() =>
            OperatingSystem.IsLinux() && Environment.Version.Major == 10 && SafeEvpPKeyHandle.OpenSslVersion >> 28 == 3
                && NativeLibrary.TryLoad("libssl.so.3", out var library) ? new(library) : null;
    }
}
