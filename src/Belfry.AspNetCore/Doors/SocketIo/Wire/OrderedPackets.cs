using System.Globalization;
using System.Text;

namespace Belfry.SocketIo;

/// <summary>
/// An application's ack, or an event that asks for one, as a message of <see cref="MessageKind.Reply"/>. It waits in the
/// session's queue, since it must not overtake what the application has emitted before it.
/// </summary>
internal static class OrderedPackets
{
    /// <param name="type">An event or an ack.</param>
    /// <param name="id">The ack's id.</param>
    /// <param name="array">The packet's JSON.</param>
    public static Message ToMessage(PacketType type, long id, ReadOnlySpan<byte> array) =>
        new("/meta/reply", [.. Encoding.ASCII.GetBytes($$"""{"type":{{(int)type}},"id":{{id}},"array":"""), .. array, (byte)'}']) { Kind = MessageKind.Reply };

    public static void Write(Message message, PacketWriter writer, ref PooledBuffer frames) => writer.Write(
        ref frames, (PacketType)NumberIn(message, "type"), NumberIn(message, "id"), new Payload(Payload.Encode(JsonText.Member(message.Data, "array"))));

    private static long NumberIn(Message message, string name) => long.Parse(JsonText.Member(message.Data, name), CultureInfo.InvariantCulture);
}
