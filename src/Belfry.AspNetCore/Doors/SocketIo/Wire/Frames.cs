using Belfry.Transport.WebSockets;

namespace Belfry.SocketIo;

/// <summary>
/// Engine.IO packets as WebSocket frames, laid end to end. All output has this one form: a socket sends it as it is, and a
/// poll takes the packets out again.
/// </summary>
internal static class Frames
{
    public static void AppendText(ref PooledBuffer frames, ReadOnlySpan<byte> packet)
    {
        AppendHeader(ref frames, Opcode.Text, packet.Length);
        frames.Append(packet);
    }

    /// <summary>Exactly that many bytes must follow.</summary>
    public static void AppendHeader(ref PooledBuffer frames, Opcode opcode, int length)
    {
        var size = FrameHeader.SizeFromServer(length);
        FrameHeader.Write(frames.Reserve(size + length), (byte)(FrameHeader.Final | (byte)opcode), length);
        frames.Advance(size);
    }

    public static Frame First(ReadOnlySpan<byte> frames)
    {
        var length = (int)FrameHeader.ReadLength(frames);
        return new Frame(frames[..(FrameHeader.SizeFromServer(length) + length)], length);
    }

    public static byte[] Compressed(ReadOnlySpan<byte> frames)
    {
        var compressed = default(PooledBuffer);
        while (!frames.IsEmpty)
        {
            var frame = First(frames).Whole;
            compressed.Append(FrameWriter.Compressed(frame.ToArray()));
            frames = frames[frame.Length..];
        }

        return compressed.ToArrayAndRelease();
    }

    /// <summary>Gives them to a socket's writer, which compresses those that are not compressed yet if its client wants that.</summary>
    public static void WriteTo(FrameWriter writer, ReadOnlySpan<byte> frames)
    {
        while (writer.Compress && !frames.IsEmpty)
        {
            var frame = First(frames);
            if (frame.IsCompressed)
            {
                writer.WriteFrames(frame.Whole);
            }
            else
            {
                writer.Write(frame.IsText ? Opcode.Text : Opcode.Binary, frame.Packet);
            }

            frames = frames[frame.Whole.Length..];
        }

        writer.WriteFrames(frames);
    }
}

/// <summary>One of <see cref="Frames"/>.</summary>
internal readonly ref struct Frame(ReadOnlySpan<byte> whole, int packetLength)
{
    public ReadOnlySpan<byte> Whole { get; } = whole;

    public ReadOnlySpan<byte> Packet => Whole[^packetLength..];

    public bool IsText => (Opcode)(Whole[0] & 0x0f) == Opcode.Text;

    public bool IsCompressed => (Whole[0] & FrameHeader.Compressed) != 0;
}
