using System.Buffers.Binary;
using System.Text.Unicode;

namespace Belfry.Transport.WebSockets;

/// <summary>The content of a close frame.</summary>
internal sealed record CloseReason(int Code, string Text = "")
{
    public const int Normal = 1000;
    public const int GoingAway = 1001;
    public const int ProtocolError = 1002;

    /// <summary>Stands for a close frame with no content; it is never sent as a number.</summary>
    public const int NoStatus = 1005;
    public const int InvalidText = 1007;
    public const int Refused = 1008;
    public const int TooBig = 1009;
    public const int ServerError = 1011;
    public const int TooSlow = 1013;

    public static CloseReason NotUtf8 { get; } = new(InvalidText, "The text is not valid UTF-8");

    /// <summary>Whether a peer may send this code (RFC 6455 section 7.4 and the IANA registry).</summary>
    public static bool IsValidCode(int code) => code is (>= 1000 and <= 1003) or (>= 1007 and <= 1014) or (>= 3000 and <= 4999);

    /// <summary>What to answer a peer's close frame with: its own code, or what is wrong with the frame.</summary>
    public static CloseReason AnswerTo(ReadOnlySpan<byte> payload)
    {
        if (payload.IsEmpty)
        {
            return new(NoStatus);
        }

        var code = payload.Length < 2 ? 0 : BinaryPrimitives.ReadUInt16BigEndian(payload);
        return !IsValidCode(code) ? new(ProtocolError, "The close code is not valid")
            : !Utf8.IsValid(payload[2..]) ? NotUtf8
            : new(code);
    }

    public void WriteTo(FrameWriter writer)
    {
        // A control frame holds 125 bytes. A longer text is cut after a whole character.
        Span<byte> payload = stackalloc byte[125];
        BinaryPrimitives.WriteUInt16BigEndian(payload, (ushort)Code);
        Utf8.FromUtf16(Text, payload[2..], out _, out var written);
        writer.Write(Opcode.Close, Code == NoStatus ? [] : payload[..(2 + written)]);
    }
}
