using System.Buffers;
using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Unicode;

namespace Belfry.Transport.WebSockets;

/// <summary>What a <see cref="FrameParser"/> found.</summary>
internal enum Parsed
{
    /// <summary>The input is used up.</summary>
    NeedMore,
    Text,
    Binary,
    Ping,
    Pong,
    Close,

    /// <summary>Only the TCP door has such a frame.</summary>
    Options,

    /// <summary>A message was too big or not valid. Frames can still be told apart, so the peer's close will be seen.</summary>
    BadMessage,

    /// <summary>The framing is broken, and nothing after it can be read.</summary>
    BadFrame,
}

/// <summary>
/// Turns a client's bytes, split anywhere, into whole messages and control frames. A message that arrives in one piece
/// is unmasked where it lies. Only an unfinished one is copied, into a buffer that grows with what has really arrived.
/// </summary>
internal struct FrameParser
{
    private HeaderBytes _header;
    private byte _headerLength;
    private bool _inPayload;
    private bool _compressed;
    private bool _discarding;
    private bool _handedOut;

    /// <summary>The type of the unfinished message, or <see cref="Opcode.Continuation"/> if there is none.</summary>
    private Opcode _message;
    private uint _mask;
    private int _validText;
    private long _remaining;
    private PooledBuffer _data;
    private PooledBuffer _control;

    /// <summary>Why the last result was bad.</summary>
    public CloseReason? Error { get; private set; }

    private readonly Opcode FrameOpcode => (Opcode)(_header[0] & 0x0f);

    private readonly bool IsFinal => (_header[0] & FrameHeader.Final) != 0;

    /// <summary>Consumes input up to the next thing of note.</summary>
    /// <param name="input">Bytes from the client; they are overwritten, and the span is moved past them.</param>
    /// <param name="rules">The limit and the extension in force.</param>
    /// <param name="payload">The content of what was found, valid until the next call.</param>
    public Parsed Next(scoped ref Span<byte> input, in FrameRules rules, out ReadOnlySpan<byte> payload)
    {
        payload = default;
        ReleaseHandedOut();
        while (true)
        {
            if (!_inPayload)
            {
                if (!ReadHeader(ref input))
                {
                    return Parsed.NeedMore;
                }

                if (BeginFrame(rules) is { } bad)
                {
                    return bad;
                }
            }

            var piece = input[..(int)Math.Min(_remaining, input.Length)];
            input = input[piece.Length..];
            _remaining -= piece.Length;
            _inPayload = _remaining > 0;
            _mask = FrameHeader.Unmask(piece, _mask);

            var found = FrameOpcode >= Opcode.Close ? TakeControl(piece, out payload) : TakeData(piece, rules, out payload);
            if (found != Parsed.NeedMore || _inPayload)
            {
                return found;
            }
        }
    }

    public void Release()
    {
        _data.Release();
        _control.Release();
    }

    private void ReleaseHandedOut()
    {
        if (_handedOut)
        {
            _handedOut = false;
            _control.Release();
            if (_message == Opcode.Continuation)
            {
                _data.Release();
            }
        }
    }

    private bool ReadHeader(scoped ref Span<byte> input)
    {
        while (true)
        {
            // An unmasked frame is refused after two bytes: it may have no more.
            var size = _headerLength < 2 || (_header[1] & FrameHeader.Masked) == 0 ? 2 : FrameHeader.SizeFromClient(_header[1]);
            if (_headerLength == size || input.IsEmpty)
            {
                return _headerLength == size;
            }

            var count = Math.Min(size - _headerLength, input.Length);
            input[..count].CopyTo(_header[_headerLength..]);
            input = input[count..];
            _headerLength += (byte)count;
        }
    }

    private Parsed? BeginFrame(in FrameRules rules)
    {
        if (FindFault(rules) is { } fault)
        {
            Error = new CloseReason(CloseReason.ProtocolError, fault);
            return Parsed.BadFrame;
        }

        _remaining = FrameHeader.ReadLength(_header);
        _mask = BinaryPrimitives.ReadUInt32LittleEndian(_header[(_headerLength - 4)..]);
        _headerLength = 0;
        _inPayload = true;
        if (FrameOpcode is Opcode.Text or Opcode.Binary)
        {
            _message = FrameOpcode;
            _compressed = (_header[0] & FrameHeader.Compressed) != 0;
            _validText = 0;
        }

        var tooBig = FrameOpcode < Opcode.Close && !_discarding && _remaining > rules.MostOnTheWire(_compressed) - _data.Length;
        return tooBig ? Reject(rules.TooBig) : null;
    }

    private readonly string? FindFault(in FrameRules rules)
    {
        var startsMessage = FrameOpcode is Opcode.Text or Opcode.Binary;
        var allowedBits = startsMessage && rules.Deflate ? FrameHeader.Compressed : 0;
        return FrameOpcode switch
        {
            _ when (_header[1] & FrameHeader.Masked) == 0 => "A frame from a client must be masked",
            _ when (_header[0] & 0x70 & ~allowedBits) != 0 => "A reserved bit is set",
            _ when FrameHeader.ReadLength(_header) < 0 => "The frame length is not valid",
            Opcode.Text or Opcode.Binary => _message == Opcode.Continuation ? null : "A message began inside another",
            Opcode.Continuation => _message != Opcode.Continuation ? null : "A continuation frame has no message to continue",
            Opcode.Close or Opcode.Ping or Opcode.Pong =>
                IsFinal && (_header[1] & 0x7f) <= 125 ? null : "A control frame must be whole and at most 125 bytes",
            _ => "The opcode is not known",
        };
    }

    private Parsed TakeControl(Span<byte> piece, out ReadOnlySpan<byte> payload)
    {
        payload = Gather(ref _control, piece, isLast: !_inPayload);
        _handedOut = !_inPayload;
        return _inPayload ? Parsed.NeedMore : FrameOpcode switch { Opcode.Ping => Parsed.Ping, Opcode.Pong => Parsed.Pong, _ => Parsed.Close };
    }

    private Parsed TakeData(Span<byte> piece, scoped in FrameRules rules, out ReadOnlySpan<byte> payload)
    {
        var isText = _message == Opcode.Text;
        var isLast = !_inPayload && IsFinal;
        _message = isLast ? Opcode.Continuation : _message;
        payload = default;
        if (_discarding)
        {
            return Parsed.NeedMore;
        }

        var content = Gather(ref _data, piece, isLast);
        if (_compressed && isLast)
        {
            var failure = PerMessageDeflate.Inflate(content, rules, out var inflated);
            _data.Release();
            _data = inflated;
            content = _data.Span;
            if (failure is not null)
            {
                return Reject(failure);
            }
        }

        if (isText && (isLast || !_compressed) && !IsValidSoFar(content, isLast))
        {
            return Reject(CloseReason.NotUtf8);
        }

        payload = content;
        _handedOut = isLast;
        return !isLast ? Parsed.NeedMore : isText ? Parsed.Text : Parsed.Binary;
    }

    private static Span<byte> Gather(scoped ref PooledBuffer buffer, Span<byte> piece, bool isLast)
    {
        if (isLast && buffer.IsEmpty)
        {
            return piece;
        }

        buffer.Append(piece);
        return buffer.Span;
    }

    // Checks each byte once, as it arrives, leaving out only a last character that may yet be finished.
    private bool IsValidSoFar(ReadOnlySpan<byte> text, bool isLast)
    {
        var fresh = text[_validText..];
        if (!isLast && Rune.DecodeLastFromUtf8(fresh, out _, out var unfinished) == OperationStatus.NeedMoreData)
        {
            fresh = fresh[..^unfinished];
        }

        _validText += fresh.Length;
        return Utf8.IsValid(fresh);
    }

    private Parsed Reject(CloseReason reason)
    {
        Error = reason;
        _discarding = true;
        _data.Release();
        return Parsed.BadMessage;
    }

    [InlineArray(FrameHeader.LongestFromClient)]
    private struct HeaderBytes
    {
        private byte _first;
    }
}

/// <summary>What a connection's frames must keep to.</summary>
/// <param name="MaxMessageBytes">The size of a whole message, after inflating.</param>
/// <param name="TooBig">What to say of a larger one.</param>
/// <param name="Deflate">Whether permessage-deflate was agreed.</param>
internal readonly record struct FrameRules(int MaxMessageBytes, CloseReason TooBig, bool Deflate)
{
    /// <summary>Deflating data that does not compress makes it up to an eighth longer.</summary>
    public int MostOnTheWire(bool compressed) => compressed ? MaxMessageBytes + (MaxMessageBytes / 8) + 64 : MaxMessageBytes;
}
