namespace Belfry.Transport.WebSockets;

/// <summary>Collects the frames of one flush, to be sent in one call. It belongs to whoever flushes, not to a connection.</summary>
internal sealed class FrameWriter
{
    public const int EnoughBytes = 128 * 1024;

    private const int WorthCompressing = 128;

    private PooledBuffer _buffer;
    private RecentlyDeflated? _recent;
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
    public static byte[] Frame(Opcode opcode, ReadOnlySpan<byte> payload) => Frame((byte)(FrameHeader.Final | (byte)opcode), payload);

    /// <summary>A whole frame as a connection with compression gets it, to be made once and sent to many. No frame stays none.</summary>
    public static byte[] Compressed(byte[] frame)
    {
        var length = frame.Length == 0 ? 0 : (int)FrameHeader.ReadLength(frame);
        if (length < WorthCompressing)
        {
            return frame;
        }

        var compressed = PerMessageDeflate.Deflate(frame.AsSpan(^length));
        return compressed.Length < length ? Frame((byte)(frame[0] | FrameHeader.Compressed), compressed) : frame;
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

    /// <summary>Adds whole frames, as <see cref="Frame(Opcode, ReadOnlySpan{byte})"/> or <see cref="Compressed"/> made them.</summary>
    public void WriteFrames(ReadOnlySpan<byte> frames)
    {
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

    private static byte[] Frame(byte first, ReadOnlySpan<byte> payload)
    {
        var frame = GC.AllocateUninitializedArray<byte>(FrameHeader.SizeFromServer(payload.Length) + payload.Length);
        FrameHeader.Write(frame, first, payload.Length);
        payload.CopyTo(frame.AsSpan(frame.Length - payload.Length));
        return frame;
    }

    private bool CompressFrom(int payloadStart)
    {
        var plain = _buffer.Span[payloadStart..];
        var compressed = (_recent ??= new()).Deflate(plain);
        if (compressed.Length >= plain.Length)
        {
            return false;
        }

        _buffer.Truncate(payloadStart);
        _buffer.Append(compressed);
        return true;
    }
}
