using System.Net.Security;
using System.Security.Authentication;

namespace Belfry.Transport.Tls;

/// <summary>
/// Drives an <see cref="SslStream"/> whose <see cref="RecordStream"/> is detached. One read is always left waiting, because
/// that is the only way to tell it that nothing more has come without telling it that the stream has ended.
/// </summary>
internal sealed class SslStreamSession : ITlsSession
{
    /// <summary>The most that one record holds.</summary>
    public const int RecordBytes = 16 * 1024;

    /// <summary>After more than this, the room that it took is given back. Less costs too little to be worth the time.</summary>
    private const int MostKeptBytes = 1024;

    [ThreadStatic]
    private static byte[]? t_readInto;

    [ThreadStatic]
    private static PooledBuffer t_content;

    private readonly SslStream _ssl;
    private readonly RecordStream _records;
    private readonly OpenSslBuffers _buffers;
    private ValueTask<int> _read;
    private bool _isReading;
    private bool _endSent;

    public SslStreamSession(SslStream ssl, RecordStream records, OpenSslBuffers buffers)
    {
        (_ssl, _records, _buffers) = (ssl, records, buffers);
        records.Detach();
        buffers.ShrinkInput();
        buffers.ShrinkOutput();
    }

    public bool HasEnded { get; private set; }

    public bool HasFailed { get; private set; }

    public ReadOnlySpan<byte> Decrypt(ReadOnlySpan<byte> records)
    {
        if (HasEnded || HasFailed)
        {
            return [];
        }

        ref var content = ref t_content;
        content.Reuse();
        try
        {
            _records.Feed(records);
            ReadAll(ref content);
        }
        catch (Exception error) when (error is IOException or AuthenticationException)
        {
            HasFailed = true;
        }
        finally
        {
            _records.DropUnread();
        }

        if (content.Length > MostKeptBytes)
        {
            _buffers.ShrinkInput();
        }

        return content.Span;
    }

    public ReadOnlySpan<byte> Encrypt(ReadOnlySpan<byte> content)
    {
        if (_endSent || HasFailed)
        {
            return [];
        }

        RecordStream.ClearWritten();

        // A record at a time, so that no buffer on the way grows with the message.
        for (var rest = content; !rest.IsEmpty; rest = rest[Math.Min(rest.Length, RecordBytes)..])
        {
            _ssl.Write(rest[..Math.Min(rest.Length, RecordBytes)]);
        }

        if (content.Length > MostKeptBytes)
        {
            _buffers.ShrinkOutput();
        }

        return RecordStream.Written;
    }

    public ReadOnlySpan<byte> End()
    {
        if (_endSent || HasFailed)
        {
            return [];
        }

        _endSent = true;
        RecordStream.ClearWritten();

        // It is complete on return, since its one write is. If it failed there is no alert, and the socket just closes.
        return _ssl.ShutdownAsync().Exception is null ? RecordStream.Written : [];
    }

    public void Dispose() => _ssl.Dispose();

    private void ReadAll(ref PooledBuffer content)
    {
        // Every waiting read of this thread's has the same buffer: only the one being fed can write to it.
        var buffer = t_readInto ??= new byte[RecordBytes];
        while (!HasEnded)
        {
#pragma warning disable CA2012 // It is kept until it is complete, and its result is taken once.
            _read = _isReading ? _read : _ssl.ReadAsync(buffer);
#pragma warning restore CA2012
            _isReading = !_read.IsCompleted;
            if (_isReading)
            {
                return;
            }

            var count = _read.Result;
            content.Append(buffer.AsSpan(0, count));
            HasEnded = count == 0;
        }
    }
}
