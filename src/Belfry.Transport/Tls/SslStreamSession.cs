using System.Net.Security;
using System.Security.Authentication;

namespace Belfry.Transport.Tls;

/// <summary>
/// Drives an <see cref="SslStream"/> whose <see cref="RecordStream"/> is detached. One read is always left waiting, because
/// that is the only way to tell it that nothing more has come without telling it that the stream has ended.
/// </summary>
/// <param name="ssl">The stream.</param>
/// <param name="wire">What lies under it.</param>
/// <param name="openSsl">What writes and reads in its place, with less memory and time, where that is possible.</param>
internal sealed class SslStreamSession(SslStream ssl, RecordStream wire, OpenSslSession? openSsl) : ITlsSession
{
    /// <summary>The most that one record holds.</summary>
    public const int RecordBytes = 16 * 1024;

    /// <summary>After more than this, the room that it took is given back. Less costs too little to be worth the time.</summary>
    private const int MostKeptBytes = 1024;

    [ThreadStatic]
    private static byte[]? t_readInto;

    [ThreadStatic]
    private static PooledBuffer t_content;

    private PooledBuffer _replies;
    private ValueTask<int> _read;
    private bool _isReading;
    private bool _endSent;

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
            if (openSsl is { CanRead: true })
            {
                HasEnded = !openSsl.Read(records, ref content);
            }
            else
            {
                wire.Feed(records);
                ReadAll(ref content);
            }
        }
        catch (Exception error) when (error is IOException or AuthenticationException)
        {
            HasFailed = true;
        }
        finally
        {
            wire.DropUnread();
            openSsl?.TakeOutput(ref _replies);
        }

        // What TLS itself answers, such as a refusal to renegotiate, waits for the next send, and must not pile up.
        HasFailed |= _replies.Length > MostKeptBytes;
        if (content.Length > MostKeptBytes || records.Length > MostKeptBytes)
        {
            openSsl?.ShrinkInput();
        }

        return content.Span;
    }

    public ReadOnlySpan<byte> Encrypt(ReadOnlySpan<byte> content)
    {
        if (_endSent || HasFailed || content.IsEmpty)
        {
            return [];
        }

        ref var records = ref BeginOutput();
        HasFailed = !(openSsl?.Write(content, ref records) ?? Write(content));
        return records.Span;
    }

    public ReadOnlySpan<byte> End()
    {
        if (_endSent || HasFailed)
        {
            return [];
        }

        _endSent = true;
        ref var records = ref BeginOutput();
        if (openSsl is null)
        {
            // It is complete on return, since its one write is. If it failed there is no alert, and the socket just closes.
            _ = ssl.ShutdownAsync().Exception;
        }

        openSsl?.WriteCloseNotify(ref records);
        return records.Span;
    }

    public void Dispose()
    {
        _endSent = HasEnded = true;
        _replies.Release();
        openSsl?.Dispose();
        ssl.Dispose();
    }

    private ref PooledBuffer BeginOutput()
    {
        ref var records = ref RecordStream.Written;
        records.Reuse();
        if (!_replies.IsEmpty)
        {
            records.Append(_replies.Span);
            _replies.Release();
        }

        return ref records;
    }

    private bool Write(ReadOnlySpan<byte> content)
    {
        try
        {
            // A record at a time, so that no buffer on the way grows with the message.
            for (; !content.IsEmpty; content = content[Math.Min(content.Length, RecordBytes)..])
            {
                ssl.Write(content[..Math.Min(content.Length, RecordBytes)]);
            }

            return true;
        }
        catch (IOException)
        {
            return false;
        }
    }

    private void ReadAll(ref PooledBuffer content)
    {
        // Every waiting read of this thread's has the same buffer: only the one being fed can write to it.
        var buffer = t_readInto ??= new byte[RecordBytes];
        while (!HasEnded)
        {
#pragma warning disable CA2012 // It is kept until it is complete, and its result is taken once.
            _read = _isReading ? _read : ssl.ReadAsync(buffer);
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
