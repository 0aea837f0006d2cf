using System.Buffers.Binary;
using System.IO.Compression;
using System.Text;

namespace Belfry.Tests.Transport;

/// <summary>A WebSocket frame, valid or not. It shares no code with the server, so their mistakes cannot cancel out.</summary>
/// <param name="First">The first byte: the final and reserved bits, and the opcode.</param>
/// <param name="Payload">The content, unmasked.</param>
internal sealed record Frame(int First, byte[] Payload)
{
    public const int Final = 0x80, Deflated = 0x40;
    public const int Continuation = 0, Text = 1, Binary = 2, Close = 8, Ping = 9, Pong = 10;

    public Frame(int first, string payload = "")
        : this(first, Encoding.UTF8.GetBytes(payload))
    {
    }

    public string PayloadText => Encoding.UTF8.GetString(Payload);

    public static Frame OfText(string text) => new(Final | Text, text);

    public static Frame OfBinary(byte[] bytes) => new(Final | Binary, bytes);

    public static Frame OfClose(int code, string reason = "") => new(Final | Close, [(byte)(code >> 8), (byte)code, .. Encoding.UTF8.GetBytes(reason)]);

    /// <summary>A client's header alone, which may claim any length.</summary>
    public static byte[] Header(int first, long length, uint mask = 0x37fa213d)
    {
        var (wide, key) = (new byte[8], new byte[4]);
        BinaryPrimitives.WriteInt64BigEndian(wide, length);
        BinaryPrimitives.WriteUInt32BigEndian(key, mask);
        return length switch
        {
            >= 0 and < 126 => [(byte)first, (byte)(0x80 | length), .. key],
            >= 126 and < 65536 => [(byte)first, 0xfe, .. wide[6..], .. key],
            _ => [(byte)first, 0xff, .. wide, .. key],
        };
    }

    public static byte[] Deflate(byte[] plain)
    {
        using var output = new MemoryStream();
        using var stream = new DeflateStream(output, CompressionLevel.Optimal);
        stream.Write(plain);
        stream.Flush();
        return output.ToArray()[..^4];
    }

    /// <summary>About half a megabyte that inflates to 512 MiB.</summary>
    public static Frame DeflateBomb()
    {
        byte[] block = [.. Deflate(new byte[1024 * 1024]), 0, 0, 0xff, 0xff];
        return new Frame(Final | Deflated | Binary, [.. Enumerable.Repeat(block, 512).SelectMany(bytes => bytes), 0]);
    }

    /// <summary>The frame as it would be without compression.</summary>
    public Frame Inflated()
    {
        if ((First & Deflated) == 0)
        {
            return this;
        }

        using var plain = new MemoryStream();
        using var stream = new DeflateStream(new MemoryStream([.. Payload, 0, 0, 0xff, 0xff]), CompressionMode.Decompress);
        stream.CopyTo(plain);
        return new Frame(First & ~Deflated, plain.ToArray());
    }

    /// <summary>The frame as a client sends it.</summary>
    public byte[] ToMasked(uint mask = 0x37fa213d)
    {
        var header = Header(First, Payload.Length, mask);
        byte[] bytes = [.. header, .. Payload];
        for (var i = 0; i < Payload.Length; i++)
        {
            bytes[header.Length + i] ^= header[header.Length - 4 + (i % 4)];
        }

        return bytes;
    }

    public bool Equals(Frame? other) => First == other?.First && Payload.AsSpan().SequenceEqual(other.Payload);

    public override int GetHashCode() => HashCode.Combine(First, Payload.Length);

    public override string ToString() => $"{First:x2}, {Payload.Length} bytes: {Convert.ToHexString(Payload.AsSpan(0, Math.Min(Payload.Length, 40)))}";
}
