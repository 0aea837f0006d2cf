using System.Runtime.InteropServices;

namespace Belfry.Transport.Native;

/// <summary>The Linux calls that the event loops use. The constants hold on x86-64 and 64-bit Arm.</summary>
internal static unsafe partial class Libc
{
    public const int Interrupted = 4;
    public const int WouldBlock = 11;

    /// <summary><c>EPIPE</c>: the peer closed in good order, and then refused what was sent to it.</summary>
    public const int BrokenPipe = 32;

    /// <summary><c>EPROTO</c>, which stands for a failure of TLS.</summary>
    public const int ProtocolError = 71;

    /// <summary><c>O_NONBLOCK</c>, which <c>accept4</c> and <c>eventfd</c> share.</summary>
    public const int NonBlocking = 0x800;

    /// <summary><c>O_CLOEXEC</c>, likewise, and <c>epoll_create1</c> too.</summary>
    public const int CloseOnExec = 0x80000;

    /// <summary><c>MSG_NOSIGNAL</c>.</summary>
    public const int NoSignal = 0x4000;

    private const string Library = "libc";

    public static int LastError => Marshal.GetLastPInvokeError();

    /// <summary>The process's limit on open descriptors.</summary>
    public static long DescriptorLimit
    {
        get
        {
            const int OpenFiles = 7;
            var limits = stackalloc ulong[2];
            return getrlimit(OpenFiles, limits) == 0 ? (long)Math.Min(limits[0], int.MaxValue) : int.MaxValue;
        }
    }

    /// <summary>The count read; zero at the end of the stream; or minus the error number.</summary>
    public static int Receive(int socket, Span<byte> buffer)
    {
        fixed (byte* bytes = buffer)
        {
            return CountOrError(recv(socket, bytes, buffer.Length, 0));
        }
    }

    /// <summary>The count sent, which is zero if there is no room; or minus the error number.</summary>
    public static int Send(int socket, ReadOnlySpan<byte> data)
    {
        fixed (byte* bytes = data)
        {
            var sent = CountOrError(send(socket, bytes, data.Length, NoSignal));
            return sent == -WouldBlock ? 0 : sent;
        }
    }

    /// <summary>The new descriptor, or minus the error number. The address is a <c>sockaddr</c>.</summary>
    public static int Accept(int listener, Span<byte> address)
    {
        var length = address.Length;
        fixed (byte* bytes = address)
        {
            return CountOrError(accept4(listener, bytes, &length, NonBlocking | CloseOnExec));
        }
    }

    /// <summary>
    /// Whether an error of <see cref="Accept"/> is that one connection's, as accept(2) lists them: ENONET, EPROTO,
    /// ENOPROTOOPT, EOPNOTSUPP, ENETDOWN, ENETUNREACH, ECONNABORTED, ETIMEDOUT, EHOSTDOWN and EHOSTUNREACH.
    /// </summary>
    public static bool IsErrorOfPeer(int error) => error is 64 or 71 or 92 or 95 or 100 or 101 or 103 or 110 or 112 or 113;

    public static void GetLocalAddress(int socket, Span<byte> address)
    {
        var length = address.Length;
        fixed (byte* bytes = address)
        {
            _ = getsockname(socket, bytes, &length);
        }
    }

    public static void SetNoDelay(int socket)
    {
        const int Tcp = 6, NoDelay = 1;
        SetOption(socket, Tcp, NoDelay, 1);
    }

    public static void SetOption(int socket, int level, int option, int value) => _ = setsockopt(socket, level, option, &value, sizeof(int));

    /// <summary>The length of the value, or zero if there is none.</summary>
    public static int GetOption(int socket, int level, int option, Span<byte> value)
    {
        var length = value.Length;
        fixed (byte* bytes = value)
        {
            return getsockopt(socket, level, option, bytes, &length) == 0 ? length : 0;
        }
    }

    /// <summary>Makes closing discard unsent data, which the kernel would otherwise hold for a peer that never reads.</summary>
    public static void ResetOnClose(int socket)
    {
        const int Socket = 1, Linger = 13;
        var linger = stackalloc int[] { 1, 0 };
        _ = setsockopt(socket, Socket, Linger, linger, 2 * sizeof(int));
    }

    /// <summary>From then on the socket is always readable, and gives the end of its stream once it is empty.</summary>
    public static void ShutDownReading(int socket) => _ = shutdown(socket, 0);

    public static void ShutDownWriting(int socket) => _ = shutdown(socket, 1);

    public static void Close(int descriptor) => _ = close(descriptor);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int epoll_create1(int flags);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int epoll_ctl(int epoll, int operation, int descriptor, byte* interest);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int epoll_wait(int epoll, byte* events, int most, int timeoutMs);

    [LibraryImport(Library, SetLastError = true)]
    public static partial int eventfd(uint initial, int flags);

    [LibraryImport(Library)]
    public static partial int eventfd_read(int descriptor, out ulong value);

    [LibraryImport(Library)]
    public static partial int eventfd_write(int descriptor, ulong value);

    // An interrupted call on a non-blocking socket is no different from one that would block: epoll reports it again.
    private static int CountOrError(nint result) => result >= 0 ? (int)result : LastError == Interrupted ? -WouldBlock : -LastError;

    [LibraryImport(Library, SetLastError = true)]
    private static partial nint recv(int socket, byte* buffer, nint length, int flags);

    [LibraryImport(Library, SetLastError = true)]
    private static partial nint send(int socket, byte* buffer, nint length, int flags);

    [LibraryImport(Library, SetLastError = true)]
    private static partial int accept4(int listener, byte* address, int* length, int flags);

    [LibraryImport(Library)]
    private static partial int getsockname(int socket, byte* address, int* length);

    [LibraryImport(Library)]
    private static partial int setsockopt(int socket, int level, int option, int* value, int length);

    [LibraryImport(Library)]
    private static partial int getsockopt(int socket, int level, int option, byte* value, int* length);

    [LibraryImport(Library)]
    private static partial int shutdown(int socket, int how);

    [LibraryImport(Library)]
    private static partial int close(int descriptor);

    [LibraryImport(Library)]
    private static partial int getrlimit(int resource, ulong* limits);
}
