using System.Buffers.Binary;
using Belfry.Transport.WebSockets;

namespace Belfry.Transport.Tcp;

/// <summary>The byte that follows a frame's length.</summary>
internal enum TcpFrameType : byte
{
    Message = 0,
    Deflated = 1,
    Ping = 2,
    Pong = 3,
    Close = 4,
    Options = 5,
}

/// <summary>The TCP door's frame: a 4-byte big-endian payload length, a type byte, and the payload.</summary>
internal static class TcpFrame
{
    public const int HeaderBytes = 5;

    /// <summary>What a client sends first. No HTTP request begins so, which keeps web pages out.</summary>
    public static ReadOnlySpan<byte> Preamble => "BLF1"u8;

    /// <summary>Respells what a <see cref="FrameWriter"/> holds, so that the WebSockets' writer needs no second mode.</summary>
    public static void FromWebSocket(ReadOnlySpan<byte> frames, ref PooledBuffer output)
    {
        while (!frames.IsEmpty)
        {
            var length = (int)FrameHeader.ReadLength(frames);
            var headerBytes = FrameHeader.SizeFromServer(length);
            var type = (Opcode)(frames[0] & 0x0f) switch
            {
                Opcode.Ping => TcpFrameType.Ping,
                Opcode.Pong => TcpFrameType.Pong,
                Opcode.Close => TcpFrameType.Close,
                _ => (frames[0] & FrameHeader.Compressed) == 0 ? TcpFrameType.Message : TcpFrameType.Deflated,
            };

            // Here each deflated payload is a whole stream, which any inflater takes.
            var tail = type == TcpFrameType.Deflated ? PerMessageDeflate.Tail : [];
            var header = output.Reserve(HeaderBytes + length + tail.Length);
            BinaryPrimitives.WriteInt32BigEndian(header, length + tail.Length);
            header[4] = (byte)type;
            output.Advance(HeaderBytes);
            output.Append(frames.Slice(headerBytes, length));
            output.Append(tail);
            frames = frames[(headerBytes + length)..];
        }
    }

    public static byte[] Close(CloseReason reason)
    {
        var (writer, frame) = (new FrameWriter(), default(PooledBuffer));
        reason.WriteTo(writer);
        FromWebSocket(writer.Written, ref frame);
        return frame.ToArrayAndRelease();
    }
}
