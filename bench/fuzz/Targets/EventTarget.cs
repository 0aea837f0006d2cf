using System.Text;
using System.Text.Json;
using Belfry.SocketIo;

namespace Belfry.Fuzz;

/// <summary>Whatever is published, a Socket.IO client of either version can read it, and finds the event and the data that it should.</summary>
internal sealed class EventTarget : ITarget
{
    private const string Channel = "/a/b";

    private static readonly string[] s_reserved =
        ["connect", "connect_error", "disconnect", "disconnecting", "newListener", "removeListener", "*", "__disconnect_final"];

    private static readonly string[] s_data =
    [
        """{"n":[1.0,"é🔔\n"]}""",
        """{"event":"said","attributes":{"file":{"$binary":"AQL/"}}}""",
        """ { "args" : [ 1, { "$binary" : "" } ], "event" : "s\u0061id" } """,
        """{"event":"connect","args":[]}""",
        """{"event":"\/meta/notice","attributes":null}""",
        """{"event":"\u002f\ud800","args":["\udc00"]}""",
        """{"\u0065vent":"said","attributes":{"\u0024binary":"AA=="}}""",
        """[{"$binary":"AA=="},{"_placeholder":true,"num":1}]""",
        $"[{string.Join(',', Enumerable.Repeat("""{"$binary":"AA=="}""", 10))}]",
        new string('[', 62) + """{"$binary":"AA=="}""" + new string(']', 62),
        new string('[', 63) + """{"$binary":"AA=="}""" + new string(']', 63),
        $"[-{new string('9', 99)}]",
    ];

    public IEnumerable<byte[]> Seeds => s_data.Select(Encoding.UTF8.GetBytes);

    public IEnumerable<string> Words =>
        [.. ReferenceData.Words, .. s_reserved, "\"event\":\"a\",", "\"args\":[],", "\"attributes\":1,", "\\u0063", "\\u002f"];

    public void Check(byte[] input)
    {
        if (ReferenceJson.OrNull(input) is not { } data)
        {
            return;
        }

        var message = new Message(Channel, input) { User = "ann" };
        var expected = ItemsOf(data);
        var (packet, array) = ReferencePacket.Receive(message.Encode(EventFormats.Usual), EngineVersion.Four);
        var name = packet.Json!.Value[0].Text();
        Must.Hold(name is not null && !s_reserved.Contains(name), "no reserved name goes out");
        Must.Hold(name == Channel || !name.StartsWith('/'), "no event passes for one of another channel");
        Must.Hold(packet is { Type: 2, Namespace: "/", Id: null }, "a message is an event that asks for no ack");
        Must.Agree([$"[{expected}]"], [array], "the event has the name and the arguments that were published");

        var objects = data.Objects();
        var embedded = objects.Count(one => one.Embedded() is not null);
        var staysJson = embedded > 10 || objects.Exists(one => one.Member("_placeholder") is not null);
        Must.Hold(packet.Attachments == (staysJson ? 0 : embedded) || !data.SuitsEveryParser(levels: 63), "binary data is attached wherever a client can take that");

        foreach (var version in Enum.GetValues<EngineVersion>())
        {
            var frames = default(PooledBuffer);
            new PacketWriter(PacketWriter.PrefixOf("/admin"), version).Write(
                ref frames, PacketType.Event, null, new Payload(message.Encode(EventFormats.Payload)), message.Encode(EventFormats.Ext), ",\"offset\""u8);
            (packet, array) = ReferencePacket.Receive(frames.ToArrayAndRelease(), version);
            Must.Agree(
                ["/admin", $$"""[{{expected}},{"channel":"{{Channel}}","user":"ann"},"offset"]"""],
                [packet.Namespace, array],
                "a client's own arguments follow the same event");
        }
    }

    private static bool HasLoneSurrogate(JsonElement text)
    {
        try
        {
            _ = text.GetString();
            return false;
        }
        catch (InvalidOperationException)
        {
            return true;
        }
    }

    private static string ItemsOf(JsonElement data)
    {
        var underChannel = $"\"{Channel}\",{data.Describe([])}";
        if (data.ValueKind != JsonValueKind.Object || data.GetPropertyCount() != 2
            || data.Member("event")?.Text() is not { } name || name.StartsWith('/') || s_reserved.Contains(name)
            || HasLoneSurrogate(data.Member("event")!.Value))
        {
            return underChannel;
        }

        return (data.Member("attributes"), data.Member("args")) switch
        {
            ({ } only, _) => $"{data.Raw("event")},{only.Describe([])}",
            (_, { ValueKind: JsonValueKind.Array } all) when all.GetArrayLength() <= 97 =>
                string.Join(',', all.EnumerateArray().Select(one => one.Describe([])).Prepend(data.Raw("event"))),
            _ => underChannel,
        };
    }
}
