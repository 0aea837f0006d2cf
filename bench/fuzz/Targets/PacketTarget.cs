using System.Text;
using System.Text.Json;
using Belfry.SocketIo;

namespace Belfry.Fuzz;

/// <summary>
/// A Socket.IO client's packets are read as their grammar says, and read the same once they are written out again. In the input,
/// byte 0x1E separates the messages, and one that begins with <c>b</c> is an attachment.
/// </summary>
internal sealed class PacketTarget : ITarget
{
    private static readonly LimitOptions s_limits = new();

    private static readonly string[] s_conversations =
    [
        """0|0/admin,{"token":"T"}|0/admin?token=T,|1/admin,""",
        """20["echo",1.0,{"a":["é🔔"]}]|2[7]|3/admin,12[]""",
        """51-/admin,1["file",{"_placeholder":true,"num":0}]|bAB|2["next",{"$binary":"AA=="}]""",
        """62-3[{"a":{"num":1,"_placeholder":true}}, {"_placeholder":true,"num":0}]|b|bxyz""",
        $"510-[\"ten\"{string.Concat(Enumerable.Range(0, 10).Select(number => $$""",{"_placeholder":true,"num":{{number}}}"""))}]|b0|b1|b2|b3|b4|b5|b6|b7|b8|b9",
    ];

    public IEnumerable<byte[]> Seeds => s_conversations.Select(text => Encoding.UTF8.GetBytes(text.Replace('|', '\u001e')));

    public IEnumerable<string> Words => [.. ReferenceData.Words, "\u001eb", "\u001e2[\"a\"]", "50-", "511-", "/a,", "9223372036854775808"];

    public void Check(byte[] input)
    {
        var reader = default(PacketReader);
        ReferencePacket? head = null;
        List<byte[]> attachments = [];
        foreach (var range in input.AsSpan().Split((byte)0x1e))
        {
            var message = input[range];
            var isText = message is not [(byte)'b', ..];
            var fault = reader.Read(isText ? message : message.AsSpan(1), isText, s_limits, out var packet);
            if (isText == (attachments.Count < head?.Attachments))
            {
                Must.Hold(fault is not null, "a stray or a missing attachment is refused");
                return;
            }

            (head, attachments) = isText ? (ReferencePacket.OrNull(message), []) : (head, (List<byte[]>)[.. attachments, message[1..]]);
            if (!IsFromClient(head) || (attachments.Count == head!.Attachments && !HasItsPlaceholders(head)))
            {
                Must.Hold(fault is not null, "what breaks the protocol is refused");
                return;
            }

            // A placeholder that no client would write need not be found.
            if (fault is not null && !isText && Placeholders(head).Exists(place => place.GetPropertyCount() > 2 || place.GetRawText().Length > 100))
            {
                return;
            }

            Must.Hold(fault is null, $"what keeps to the protocol is read ({fault})");
            Must.Hold(packet is not null == (attachments.Count == head.Attachments), "a packet is whole after its last attachment");
            if (packet is { } whole)
            {
                Compare(whole, head, attachments);
            }
        }
    }

    private static bool IsFromClient(ReferencePacket? packet) => packet switch
    {
        { Type: 0, Json: null or { ValueKind: JsonValueKind.Object } } or { Type: 1, Json: null } => true,
        { Type: 2, Json: { ValueKind: JsonValueKind.Array } array } =>
            array.EnumerateArray().FirstOrDefault().ValueKind is JsonValueKind.String or JsonValueKind.Number,
        { Type: 3, Id: not null, Json.ValueKind: JsonValueKind.Array } => true,
        _ => false,
    };

    private static List<JsonElement> Placeholders(ReferencePacket packet) => packet.Json!.Value.Objects().FindAll(one => one.Raw("_placeholder") == "true");

    private static bool HasItsPlaceholders(ReferencePacket packet) => packet.Attachments == 0
        || Placeholders(packet).Select(place => place.PlaceholderNumber() ?? -1).Order().SequenceEqual(Enumerable.Range(0, packet.Attachments));

    private static void Compare(Packet packet, ReferencePacket expected, List<byte[]> attachments)
    {
        Must.Hold(((int)packet.Type, packet.Namespace, packet.Id) == (expected.Type, expected.Namespace, expected.Id), "its head is what was sent");
        if (expected.Json is not { } sent)
        {
            Must.Hold(packet.Json.Length == 0, "a packet with no data is given none");
            return;
        }

        var json = Must.BeJson(packet.Json, "a packet's data");
        Must.Agree([sent.Describe(attachments)], [json.Describe([])], "each attachment is in its placeholder's place");
        if (packet.Type == PacketType.Event)
        {
            CompareArguments(packet, [.. json.EnumerateArray().Skip(1).Select(argument => argument.GetRawText())]);
        }

        foreach (var version in packet.Type == PacketType.Connect ? [] : Enum.GetValues<EngineVersion>())
        {
            var frames = default(PooledBuffer);
            new PacketWriter(PacketWriter.PrefixOf(packet.Namespace), version).Write(ref frames, packet.Type, packet.Id, new Payload(Payload.Encode(packet.Json)));
            var (again, array) = ReferencePacket.Receive(frames.ToArrayAndRelease(), version);
            Must.Agree(
                [$"{expected.Type} {expected.Namespace} {expected.Id}", json.Describe([])],
                [$"{again.Type} {again.Namespace} {again.Id}", array],
                "what is written reads the same");
        }
    }

    private static void CompareArguments(Packet packet, List<string> expected)
    {
        Must.Agree(expected, Must.BeJson(packet.Arguments, "an event's arguments").EnumerateArray().Select(one => one.GetRawText()), "the arguments follow the name");
        var count = packet.ReadArguments(out var first, out var second);
        Must.Agree(
            [$"{expected.Count}", expected.ElementAtOrDefault(0) ?? "", expected.ElementAtOrDefault(1) ?? ""],
            [$"{count}", Encoding.UTF8.GetString(first), Encoding.UTF8.GetString(second)],
            "the first two arguments are found");
    }
}
