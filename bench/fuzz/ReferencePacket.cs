using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using Belfry.SocketIo;

namespace Belfry.Fuzz;

/// <summary>A Socket.IO packet by a plain reading of its grammar, which is what Belfry's reader and writer are compared with.</summary>
internal sealed partial record ReferencePacket(int Type, int Attachments, string Namespace, long? Id, JsonElement? Json)
{
    public static ReferencePacket? OrNull(ReadOnlySpan<byte> text)
    {
        // Latin-1 gives each byte a character of its own.
        if (Grammar().Match(Encoding.Latin1.GetString(text)) is not { Success: true, Groups: var parts })
        {
            return null;
        }

        var (count, id) = (NumberIn(parts["count"]), NumberIn(parts["id"]));
        var json = ReferenceJson.OrNull(text[parts["json"].Index..]);
        if ((parts["count"].Success && count is not (>= 1 and <= 10)) || (parts["id"].Success && id is null) || (parts["json"].Length > 0 && json is null))
        {
            return null;
        }

        var space = parts["space"].Success ? Encoding.UTF8.GetString(text.Slice(parts["space"].Index, parts["space"].Length)) : "/";
        return new ReferencePacket(text[0] - '0' - (count is null ? 0 : 3), (int)(count ?? 0), space, id, json);
    }

    /// <summary>Reads frames as a client does, and throws at whatever would make one fail.</summary>
    /// <returns>The one packet that they hold, and its array in the form of <see cref="ReferenceData.Describe"/>.</returns>
    public static (ReferencePacket Packet, string Array) Receive(ReadOnlySpan<byte> frames, EngineVersion version)
    {
        var head = Frames.First(frames);
        Must.Hold(head.IsText && head.Packet is [(byte)'4', ..] && Utf8.IsValid(head.Packet), "a packet goes out as a text message");
        Must.Hold(!head.Packet.Contains((byte)0x1e), "no packet has the separator of a poll in it");
        var packet = OrNull(head.Packet[1..]);
        Must.Hold(packet is { Json.ValueKind: JsonValueKind.Array }, "what goes out is a packet with an array and at most ten attachments");

        List<byte[]> attachments = [];
        for (frames = frames[head.Whole.Length..]; !frames.IsEmpty; frames = frames[Frames.First(frames).Whole.Length..])
        {
            var frame = Frames.First(frames);
            Must.Hold(!frame.IsText && (version == EngineVersion.Four || frame.Packet is [4, ..]), "an attachment is a binary message");
            attachments.Add(frame.Packet[(version == EngineVersion.Four ? 0 : 1)..].ToArray());
        }

        Must.Hold(attachments.Count == packet.Attachments, "the attachments that follow are those announced");
        Must.Hold(packet.Json?.SuitsEveryParser(levels: 64) != false, "every client can parse it");

        // Some clients take any object with this member for a placeholder, but only in a packet with attachments.
        var places = attachments.Count == 0 ? [] : packet.Json!.Value.Objects().Where(one => one.Member("_placeholder") is not null);
        Must.Agree(
            attachments.Select((_, number) => $$"""{"_placeholder":true,"num":{{number}}}"""),
            places.Select(place => place.GetRawText()),
            "each attachment has one placeholder, and no other goes out");
        return (packet, packet.Json!.Value.Describe(attachments));
    }

    private static long? NumberIn(Group digits) => long.TryParse(digits.Value, CultureInfo.InvariantCulture, out var number) ? number : null;

    [GeneratedRegex(@"\A(?:[0-3]|[56](?<count>[0-9]+)-)(?>(?<space>/[^,]*),?)?(?>(?<id>[0-9]+))?(?<json>.*)\z", RegexOptions.Singleline)]
    private static partial Regex Grammar();
}
