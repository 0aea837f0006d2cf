using System.Buffers.Binary;
using System.Numerics;

namespace Belfry.Transport.WebSockets;

/// <summary>The layout of a frame's header (RFC 6455 section 5.2).</summary>
internal static class FrameHeader
{
    public const int LongestFromClient = 14;
    public const int LongestFromServer = 10;
    public const byte Final = 0x80;
    public const byte Compressed = 0x40;
    public const byte Masked = 0x80;

    /// <summary>The size of a client's header, from its second byte.</summary>
    public static int SizeFromClient(byte second) => (second & 0x7f) switch { 126 => 8, 127 => 14, _ => 6 };

    public static int SizeFromServer(int payloadLength) => payloadLength < 126 ? 2 : payloadLength <= ushort.MaxValue ? 4 : 10;

    /// <summary>Negative if the top bit is set, which the protocol forbids.</summary>
    public static long ReadLength(ReadOnlySpan<byte> header) => (header[1] & 0x7f) switch
    {
        126 => BinaryPrimitives.ReadUInt16BigEndian(header[2..]),
        127 => BinaryPrimitives.ReadInt64BigEndian(header[2..]),
        var small => small,
    };

    public static void Write(Span<byte> header, byte first, int payloadLength)
    {
        header[0] = first;
        switch (SizeFromServer(payloadLength))
        {
            case 2:
                header[1] = (byte)payloadLength;
                break;
            case 4:
                header[1] = 126;
                BinaryPrimitives.WriteUInt16BigEndian(header[2..], (ushort)payloadLength);
                break;
            default:
                header[1] = 127;
                BinaryPrimitives.WriteInt64BigEndian(header[2..], payloadLength);
                break;
        }
    }

    /// <summary>Unmasks in place, and gives the mask turned to suit the byte that comes next.</summary>
    /// <param name="bytes">Part of a payload.</param>
    /// <param name="mask">The mask, with the byte to use first in its lowest bits.</param>
    public static uint Unmask(Span<byte> bytes, uint mask)
    {
        var wide = Vector.AsVectorByte(new Vector<uint>(BitConverter.IsLittleEndian ? mask : BinaryPrimitives.ReverseEndianness(mask)));
        for (; bytes.Length >= Vector<byte>.Count; bytes = bytes[Vector<byte>.Count..])
        {
            (new Vector<byte>(bytes) ^ wide).CopyTo(bytes);
        }

        foreach (ref var next in bytes)
        {
            next ^= (byte)mask;
            mask = BitOperations.RotateRight(mask, 8);
        }

        return mask;
    }
}
