using System.Net.Security;
using System.Reflection;
using System.Runtime.InteropServices;
using static Belfry.Transport.Tls.OpenSsl;

namespace Belfry.Transport.Tls;

/// <summary>
/// OpenSSL's session under an <see cref="SslStream"/>. Left alone, it keeps two buffers of 16 KB and two more as large as
/// its largest record, all of which are cold at each send of a fan-out. .NET has no setting for that, so this finds the
/// session in a private field, has it free its buffers, and writes through one buffer for the whole thread. It reads too,
/// which spares each message the stream's waiting read.
/// </summary>
internal sealed class OpenSslSession : IDisposable
{
    private const BindingFlags AnyMember = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    private static readonly FieldInfo? s_handle = typeof(SslStream).GetField("_securityContext", AnyMember);
    private static readonly FieldInfo? s_buffer = typeof(SslStream).GetField("_buffer", AnyMember);
    private static readonly PropertyInfo? s_buffered = s_buffer?.FieldType.GetProperty("ActiveLength", AnyMember);

    [ThreadStatic]
    private static MemoryBio? t_output;

    private readonly SafeHandle _handle;
    private readonly nint _session;
    private readonly nint _input;
    private readonly nint _ownOutput;
    private readonly nint _output;

    private OpenSslSession(SafeHandle handle)
    {
        var added = false;
        (_handle = handle).DangerousAddRef(ref added);
        _session = handle.DangerousGetHandle();
        (_input, _ownOutput) = (SSL_get_rbio(_session), SSL_get_wbio(_session));
        _output = (t_output ??= new MemoryBio()).DangerousGetHandle();
        ShrinkInput();
        Shrink(_ownOutput);

        // The stream still points to its own BIO, which must therefore live as long as it does.
        _ = BIO_up_ref(_ownOutput);
        _ = BIO_up_ref(_output);
        SSL_set0_wbio(_session, _output);
    }

    /// <summary>Whether the stream held no input when it was taken over. If it did, it must go on doing the reading.</summary>
    public bool CanRead { get; private init; }

    /// <summary>OpenSSL's <c>SSL</c> object. Null with other versions than .NET 10 and OpenSSL 3, whose insides may differ.</summary>
    public static SafeHandle? HandleOf(SslStream ssl) =>
        IsInUse && Environment.Version.Major == 10 && s_handle?.GetValue(ssl) is SafeHandle handle && handle.GetType().Name == "SafeSslHandle" ? handle : null;

    /// <summary>From here on OpenSSL holds a record's buffer only while it is in use. No read or write may be under way.</summary>
    public static void ReleaseBuffersWhenIdle(SslStream ssl)
    {
        // With the second mode, a read goes on past a record that has no content, such as a key update.
        const int SetMode = 33, ReleaseBuffers = 0x10, AutoRetry = 0x4;
        if (HandleOf(ssl) is { } handle)
        {
            _ = SSL_ctrl(handle.DangerousGetHandle(), SetMode, ReleaseBuffers | AutoRetry, 0);
        }
    }

    /// <summary>If it succeeds, the stream may only be read, and only on this thread.</summary>
    public static OpenSslSession? TryTakeOver(SslStream ssl) =>
        HandleOf(ssl) is { } handle && IsEmptyMemory(SSL_get_wbio(handle.DangerousGetHandle()))
            ? new(handle) { CanRead = s_buffered?.GetValue(s_buffer!.GetValue(ssl)) is 0 }
            : null;

    /// <summary>Takes records cut at any byte, and appends the content of those that are complete.</summary>
    /// <returns>False if the peer's <c>close_notify</c> has come.</returns>
    /// <exception cref="IOException">The session has failed.</exception>
    public bool Read(ReadOnlySpan<byte> records, ref PooledBuffer content)
    {
        if (!records.IsEmpty && BIO_write(_input, records, records.Length) != records.Length)
        {
            throw new IOException("OpenSSL has no memory for the input.");
        }

        // Asked first, because a read that finds nothing still takes and frees a buffer.
        while (PendingIn(_input) > 0 || SSL_has_pending(_session) == 1)
        {
            var count = SSL_read(_session, content.Reserve(SslStreamSession.RecordBytes), SslStreamSession.RecordBytes);
            if (count <= 0)
            {
                return IsOpenAfter(count);
            }

            content.Advance(count);
        }

        return true;
    }

    /// <summary>Appends the records for this content.</summary>
    /// <returns>False if the session has failed.</returns>
    public bool Write(ReadOnlySpan<byte> content, ref PooledBuffer records)
    {
        while (!content.IsEmpty)
        {
            var written = SSL_write(_session, content, Math.Min(content.Length, SslStreamSession.RecordBytes));
            TakeOutput(ref records);
            if (written <= 0)
            {
                ERR_clear_error();
                return false;
            }

            content = content[written..];
        }

        return true;
    }

    public void WriteCloseNotify(ref PooledBuffer records)
    {
        SSL_set_quiet_shutdown(_session, 0);
        _ = SSL_shutdown(_session);
        ERR_clear_error();
        TakeOutput(ref records);
    }

    /// <summary>Call it after each read too, since an alert left in the thread's buffer would go to another client.</summary>
    public void TakeOutput(ref PooledBuffer records)
    {
        if (PendingIn(_output) is > 0 and var count)
        {
            records.Advance(BIO_read(_output, records.Reserve(count), count));
        }
    }

    public void ShrinkInput() => Shrink(_input);

    /// <summary>Call it once, before the stream is disposed of.</summary>
    public void Dispose()
    {
        SSL_set0_wbio(_session, _ownOutput);
        _handle.DangerousRelease();
    }

    private static bool IsEmptyMemory(nint bio)
    {
        const int MemoryType = 0x401;
        return bio != 0 && BIO_method_type(bio) == MemoryType && PendingIn(bio) == 0;
    }

    // A memory BIO never shrinks, but an empty one can be given a new buffer, and then frees its old one.
    private static void Shrink(nint bio)
    {
        const int SetBuffer = 114, FreeWithBio = 1;
        if (IsEmptyMemory(bio) && BUF_MEM_new() is not 0 and var empty)
        {
            _ = BIO_ctrl(bio, SetBuffer, FreeWithBio, empty);
        }
    }

    private bool IsOpenAfter(int failedRead)
    {
        const int Reading = 3, CloseNotify = 6;

        // Not by SSL_get_error, which would blame an error that other code has left on this thread.
        if (SSL_want(_session) == Reading)
        {
            return true;
        }

        var error = SSL_get_error(_session, failedRead);
        ERR_clear_error();
        return error == CloseNotify ? false : throw new IOException("A TLS record was damaged, or was a fatal alert.");
    }

    private sealed class MemoryBio : SafeHandle
    {
        public MemoryBio()
            : base(0, ownsHandle: true) => handle = BIO_new(BIO_s_mem()) is not 0 and var bio ? bio : throw new InsufficientMemoryException();

        public override bool IsInvalid => handle == 0;

        protected override bool ReleaseHandle() => BIO_free(handle) == 1;
    }
}
