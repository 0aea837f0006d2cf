using System.Globalization;
using System.Text;
using Belfry.Transport.WebSockets;

namespace Belfry.SocketIo;

/// <summary>Writes Socket.IO packets as <see cref="Frames"/>, for the clients of one version in one namespace.</summary>
/// <param name="prefix">What <see cref="PrefixOf"/> gives for the namespace.</param>
/// <param name="version">The clients' version.</param>
internal readonly struct PacketWriter(byte[] prefix, EngineVersion version)
{
    /// <summary>For today's clients in the main namespace.</summary>
    public static PacketWriter Usual { get; } = new([], EngineVersion.Four);

    public bool IsUsual => prefix.Length == 0 && version == EngineVersion.Four;

    public static byte[] PrefixOf(string space) => space == Packet.MainNamespace ? [] : Encoding.UTF8.GetBytes(space + ",");

    /// <summary>Writes a packet that has no attachments.</summary>
    public void Write(ref PooledBuffer frames, PacketType type, long? id, ReadOnlySpan<byte> json)
    {
        WriteHead(ref frames, [EnginePacket.Message, DigitOf(type)], id, json.Length);
        frames.Append(json);
    }

    /// <param name="frames">Where to write.</param>
    /// <param name="type">An event or an ack.</param>
    /// <param name="id">Its ack's id, if it has one.</param>
    /// <param name="payload">Its array and attachments.</param>
    /// <param name="ext">A further argument, with a comma before it; or nothing.</param>
    /// <param name="offset">Another.</param>
    public void Write(
        ref PooledBuffer frames, PacketType type, long? id, Payload payload, ReadOnlySpan<byte> ext = default, scoped ReadOnlySpan<byte> offset = default)
    {
        var array = payload.OpenArray;
        var length = array.Length + ext.Length + offset.Length + 1;
        if (payload.AttachmentCount == 0)
        {
            WriteHead(ref frames, [EnginePacket.Message, DigitOf(type)], id, length);
        }
        else
        {
            var binaryType = type == PacketType.Event ? PacketType.BinaryEvent : PacketType.BinaryAck;
            WriteHead(ref frames, Encoding.ASCII.GetBytes($"4{(int)binaryType}{payload.AttachmentCount}-"), id, length);
        }

        frames.Append(array);
        frames.Append(ext);
        frames.Append(offset);
        frames.Append("]"u8);
        for (var number = 0; number < payload.AttachmentCount; number++)
        {
            ReadOnlySpan<byte> mark = version == EngineVersion.Three ? [EnginePacket.BinaryMessage] : [];
            var attachment = payload.Attachment(number);
            Frames.AppendHeader(ref frames, Opcode.Binary, mark.Length + attachment.Length);
            frames.Append(mark);
            frames.Append(attachment);
        }
    }

    private static byte DigitOf(PacketType type) => (byte)('0' + (int)type);

    private void WriteHead(ref PooledBuffer frames, scoped ReadOnlySpan<byte> types, long? id, int jsonLength)
    {
        Span<byte> digits = stackalloc byte[20];
        var count = 0;
        id?.TryFormat(digits, out count, provider: CultureInfo.InvariantCulture);
        Frames.AppendHeader(ref frames, Opcode.Text, types.Length + prefix.Length + count + jsonLength);
        frames.Append(types);
        frames.Append(prefix);
        frames.Append(digits[..count]);
    }
}
