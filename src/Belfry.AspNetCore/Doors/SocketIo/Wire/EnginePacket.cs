using System.Text;
using static System.Buffers.Text.Base64;

namespace Belfry.SocketIo;

/// <summary>What a client's Engine.IO packet is.</summary>
internal enum EnginePacketKind
{
    /// <summary>Not one that a client of its version may send.</summary>
    Unknown,
    Text,
    Attachment,
    Ping,
    Pong,
    Close,
    Noop,
}

/// <summary>An Engine.IO packet, whose first character is its type.</summary>
internal static class EnginePacket
{
    public const byte Close = (byte)'1', Ping = (byte)'2', Pong = (byte)'3', Message = (byte)'4', Upgrade = (byte)'5', Noop = (byte)'6';

    /// <summary>Binary data in base64.</summary>
    public const byte Base64 = (byte)'b';

    /// <summary>The first byte of a binary packet in version 3.</summary>
    public const byte BinaryMessage = 4;

    /// <param name="packet">A frame, or one packet of a POST.</param>
    /// <param name="isText">False if it came as binary.</param>
    /// <param name="version">Its client's version.</param>
    /// <param name="content">What follows its type, with base64 decoded.</param>
    public static EnginePacketKind Read(ReadOnlySpan<byte> packet, bool isText, EngineVersion version, out ReadOnlySpan<byte> content)
    {
        var isThree = version == EngineVersion.Three;
        content = packet.IsEmpty || (!isText && !isThree) ? packet : packet[1..];
        if (!isText)
        {
            return !isThree || packet is [BinaryMessage, ..] ? EnginePacketKind.Attachment : EnginePacketKind.Unknown;
        }

        return packet switch
        {
            [Message, ..] => EnginePacketKind.Text,
            [Base64, ..] when !isThree => Decode(packet[1..], out content),
            [Base64, Message, ..] => Decode(packet[2..], out content),
            [Ping, ..] when isThree => EnginePacketKind.Ping,
            [Pong, ..] when !isThree => EnginePacketKind.Pong,
            [Close] => EnginePacketKind.Close,
            [Noop] => EnginePacketKind.Noop,
            _ => EnginePacketKind.Unknown,
        };
    }

    private static EnginePacketKind Decode(ReadOnlySpan<byte> base64, out ReadOnlySpan<byte> bytes)
    {
        var isValid = IsValid(base64);
        bytes = isValid ? Convert.FromBase64String(Encoding.ASCII.GetString(base64)) : [];
        return isValid ? EnginePacketKind.Attachment : EnginePacketKind.Unknown;
    }
}
