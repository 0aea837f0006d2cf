using System.Text.Unicode;
using Belfry.Transport.WebSockets;

namespace Belfry.Transport.Tcp;

/// <summary>
/// Turns a TCP client's bytes, split anywhere, into frames. One that arrives in one piece is given where it lies. Only an
/// unfinished one is copied, into a buffer that grows with what has really arrived, whatever its length claims.
/// </summary>
internal struct TcpFrameParser
{
    public const int MostControlBytes = 1024;

    private int _preambleSeen;
    private int _headerSeen;

    /// <summary>The length and then the type, shifted in as they come.</summary>
    private long _header;
    private long _remaining;
    private bool _discarding;
    private PooledBuffer _payload;

    /// <summary>Why the last result was bad.</summary>
    public CloseReason? Error { get; private set; }

    private readonly TcpFrameType Type => (TcpFrameType)(byte)_header;

    /// <summary>Consumes input up to the next thing of note. The payload is valid until the next call.</summary>
    public Parsed Next(scoped ref Span<byte> input, scoped in FrameRules rules, out ReadOnlySpan<byte> payload)
    {
        payload = default;
        for (; _preambleSeen < TcpFrame.Preamble.Length && !input.IsEmpty; input = input[1..])
        {
            if (input[0] != TcpFrame.Preamble[_preambleSeen++])
            {
                Error = new CloseReason(CloseReason.ProtocolError, "This port speaks Belfry's frames, and a client must begin with BLF1");
                return Parsed.BadFrame;
            }
        }

        while (true)
        {
            if (_headerSeen < TcpFrame.HeaderBytes)
            {
                _payload.Release();
                if (!ReadHeader(ref input))
                {
                    return Parsed.NeedMore;
                }

                // The rest is skipped, not left unread, so that the client's answer to the close is still found.
                if (FindFault(rules) is { } fault)
                {
                    (Error, _discarding) = (fault, true);
                    return Parsed.BadMessage;
                }
            }

            var piece = input[..(int)Math.Min(_remaining, input.Length)];
            input = input[piece.Length..];
            _remaining -= piece.Length;
            if (!_discarding && (_remaining > 0 || !_payload.IsEmpty))
            {
                _payload.Append(piece);
                piece = _payload.Span;
            }

            if (_remaining > 0)
            {
                return Parsed.NeedMore;
            }

            _headerSeen = 0;
            if (!_discarding)
            {
                return Finish(piece, rules, out payload);
            }

            _discarding = false;
        }
    }

    public void Release() => _payload.Release();

    private bool ReadHeader(scoped ref Span<byte> input)
    {
        for (; _headerSeen < TcpFrame.HeaderBytes && !input.IsEmpty; input = input[1..])
        {
            _header = (_headerSeen++ == 0 ? 0 : _header << 8) | input[0];
        }

        _remaining = _header >> 8;
        return _headerSeen == TcpFrame.HeaderBytes;
    }

    private readonly CloseReason? FindFault(scoped in FrameRules rules) => Type switch
    {
        > TcpFrameType.Options => new(CloseReason.ProtocolError, $"The frame type {(int)Type} is not known"),
        TcpFrameType.Message or TcpFrameType.Deflated => _remaining > rules.MostOnTheWire(Type == TcpFrameType.Deflated) ? rules.TooBig : null,
        _ => _remaining > MostControlBytes ? new(CloseReason.ProtocolError, $"A control frame holds at most {MostControlBytes} bytes") : null,
    };

    private Parsed Finish(ReadOnlySpan<byte> content, scoped in FrameRules rules, out ReadOnlySpan<byte> payload)
    {
        CloseReason? fault = null;
        if (Type == TcpFrameType.Deflated)
        {
            fault = PerMessageDeflate.Inflate(content, rules, out var inflated);
            _payload.Release();
            _payload = inflated;
            content = _payload.Span;
        }

        payload = content;
        Error = fault ?? (Type <= TcpFrameType.Deflated && !Utf8.IsValid(content) ? CloseReason.NotUtf8 : null);
        return Type switch
        {
            _ when Error is not null => Parsed.BadMessage,
            TcpFrameType.Ping => Parsed.Ping,
            TcpFrameType.Pong => Parsed.Pong,
            TcpFrameType.Close => Parsed.Close,
            TcpFrameType.Options => Parsed.Options,
            _ => Parsed.Text,
        };
    }
}
