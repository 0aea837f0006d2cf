namespace Belfry.Transport.WebSockets;

/// <summary>Collects the frames of one flush, to be sent in one call. It belongs to whoever flushes, not to a connection.</summary>
internal sealed class FrameWriter
{
    public const int EnoughBytes = 128 * 1024;

    private const int WorthCompressing = 128;

    // A fan-out writes the same message for one socket after another, and need compress it only once.
    [ThreadStatic]
    private static (byte[] Plain, byte[] Compressed)? t_lastCompressed;

    private PooledBuffer _buffer;
    private int _start;
    private int _messageStart;

    public bool Compress { get; set; }

    /// <summary>
    /// Whether there is enough for one send; taking more would only hide a slow client's backlog here. Once full it stays
    /// so, even if compressing or closing up a header then shrinks it, because the handler may have stopped short.
    /// </summary>
    public bool IsFull { get; private set; }

    public bool IsEmpty => _buffer.IsEmpty;

    public ReadOnlySpan<byte> Written => _buffer.Span[_start..];

    /// <summary>A whole frame, to be made once and sent to many.</summary>
    public static byte[] Frame(Opcode opcode, ReadOnlySpan<byte> payload)
    {
        var frame = GC.AllocateUninitializedArray<byte>(FrameHeader.SizeFromServer(payload.Length) + payload.Length);
        FrameHeader.Write(frame, (byte)(FrameHeader.Final | (byte)opcode), payload.Length);
        payload.CopyTo(frame.AsSpan(frame.Length - payload.Length));
        return frame;
    }

    /// <summary>Starts a message of unknown length. Append its payload to the buffer, then call <see cref="EndMessage"/>.</summary>
    public ref PooledBuffer BeginMessage()
    {
        _messageStart = _buffer.Length;
        _buffer.Reserve(FrameHeader.LongestFromServer);
        _buffer.Advance(FrameHeader.LongestFromServer);
        return ref _buffer;
    }

    public void CancelMessage() => _buffer.Truncate(_messageStart);

    public void EndMessage(Opcode opcode)
    {
        IsFull |= _buffer.Length >= EnoughBytes;
        var first = (byte)(FrameHeader.Final | (byte)opcode);
        var payloadStart = _messageStart + FrameHeader.LongestFromServer;
        if (Compress && opcode < Opcode.Close && _buffer.Length - payloadStart >= WorthCompressing)
        {
            first |= CompressFrom(payloadStart) ? FrameHeader.Compressed : default;
        }

        // The header is usually shorter than the room left for it. The first frame just starts later; others close up.
        var length = _buffer.Length - payloadStart;
        var unused = FrameHeader.LongestFromServer - FrameHeader.SizeFromServer(length);
        FrameHeader.Write(_buffer.Span[(_messageStart + unused)..], first, length);
        if (_messageStart == 0)
        {
            _start = unused;
        }
        else
        {
            _buffer.Span[(_messageStart + unused)..].CopyTo(_buffer.Span[_messageStart..]);
            _buffer.Truncate(_buffer.Length - unused);
        }
    }

    /// <summary>Ends the writer's only message as a chunk of an HTTP/1.1 body instead of a frame. An empty one is left out.</summary>
    public void EndChunk()
    {
        var length = _buffer.Length - FrameHeader.LongestFromServer;
        if (length == 0)
        {
            CancelMessage();
            return;
        }

        // The room for a frame's header is also that of eight hexadecimal digits and a line break.
        var header = _buffer.Span[..FrameHeader.LongestFromServer];
        "\r\n"u8.CopyTo(header[^2..]);
        for (_start = header.Length - 2; length > 0; length >>= 4)
        {
            header[--_start] = "0123456789abcdef"u8[length & 15];
        }

        IsFull = _buffer.Length >= EnoughBytes;
        _buffer.Append("\r\n"u8);
    }

    public void WriteLastChunk() => _buffer.Append("0\r\n\r\n"u8);

    /// <summary>Adds whole frames that <see cref="Frame"/> made. Unless they are to be compressed, that is one copy.</summary>
    public void WriteFrames(ReadOnlySpan<byte> frames)
    {
        while (Compress && !frames.IsEmpty)
        {
            var length = (int)FrameHeader.ReadLength(frames);
            var headerSize = FrameHeader.SizeFromServer(length);
            Write((Opcode)(frames[0] & ~FrameHeader.Final), frames.Slice(headerSize, length));
            frames = frames[(headerSize + length)..];
        }

        _buffer.Append(frames);
        IsFull |= _buffer.Length >= EnoughBytes;
    }

    public void Write(Opcode opcode, ReadOnlySpan<byte> payload)
    {
        BeginMessage().Append(payload);
        EndMessage(opcode);
    }

    /// <summary>Empties it, keeping its array for the next flush unless a large message has swollen it.</summary>
    public void Clear()
    {
        if (_buffer.Length > 2 * EnoughBytes)
        {
            _buffer.Release();
        }

        _buffer.Truncate(0);
        (_start, IsFull) = (0, false);
    }

    private bool CompressFrom(int payloadStart)
    {
        var plain = _buffer.Span[payloadStart..];
        if (t_lastCompressed is not { } last || !plain.SequenceEqual(last.Plain))
        {
            t_lastCompressed = last = (plain.ToArray(), PerMessageDeflate.Deflate(plain));
        }

        if (last.Compressed.Length >= plain.Length)
        {
            return false;
        }

        _buffer.Truncate(payloadStart);
        _buffer.Append(last.Compressed);
        return true;
    }
}
