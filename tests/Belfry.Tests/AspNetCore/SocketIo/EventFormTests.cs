using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.SocketIo;

/// <summary>Which event a message's data becomes. No data may become one on which a client fails.</summary>
public sealed class EventFormTests
{
    private const string Bytes = """{"$binary":"AQ=="}""";

    [Fact]
    public async Task Data_that_is_exactly_an_event_arrives_as_that_event()
    {
        await AssertArrivesAsync(
            ("""{"event":"said","attributes":{"n":1.0}}""", """42["said",{"n":1.0}]"""),
            ("""{ "attributes" : [1,2] , "event" : "é\n" }""", """42["é\n",[1,2]]"""),
            ("""{"event":"said","attributes":null}""", """42["said",null]"""),
            ("""{"event":"said","args":[1,"two"]}""", """42["said",1,"two"]"""),
            ("""{"event":"said","args":[ ]}""", """42["said"]"""),
            ($$"""{"event":"many","args":[{{Repeat("0", 97)}}]}""", $"""42["many",{Repeat("0", 97)}]"""),
            ($$"""{"event":"file","args":[{{Bytes}}]}""", """451-["file",{"_placeholder":true,"num":0}]"""));
    }

    [Fact]
    public async Task Any_other_data_arrives_as_it_is_under_its_channel()
    {
        string[] reserved =
        [
            "connect", "connect_error", "disconnect", "disconnecting", "newListener", "removeListener", "*", "__disconnect_final", @"\u0063onnect",
            "/open/b", "/meta/notice", @"\ud800",
        ];
        string[] data =
        [
            "null", "\"event\"", "[1,2]", """{"event":"e"}""", """{"event":"e","attributes":1,"more":2}""", """{"event":"e","attributes":1,"args":[]}""",
            """{"event":7,"attributes":1}""", """{"event":"e","args":1}""", """{"event":"e","event":"f"}""", """[{"event":"e","attributes":1}]""",
            .. reserved.Select(name => $$"""{"event":"{{name}}","attributes":1}"""),

            // JavaScript clients take at most 100 items in a packet, which must leave room for the name, ext and an offset.
            $$"""{"event":"many","args":[{{Repeat("0", 98)}}]}""",
        ];

        await AssertArrivesAsync([.. data.Select(json => (json, $"""42["/open/a",{json}]"""))]);
    }

    [Fact]
    public async Task Binary_data_stays_json_where_a_client_could_not_take_it_as_attachments()
    {
        string[] data =
        [
            $"[{Repeat(Bytes, 11)}]",
            """{"$binary":"not base64!"}""", """{"$binary":1}""", """{"$binary":"AQ==","more":1}""",
            $$"""[{{Bytes}},{"_placeholder":true,"num":7}]""", $$"""[{"\u005fplaceholder":true,"num":0},{{Bytes}}]""",
        ];

        await AssertArrivesAsync(
        [
            .. data.Select(json => (json, $"""42["/open/a",{json}]""")),
            (Nest(Bytes, 62), $"""451-["/open/a",{Nest("""{"_placeholder":true,"num":0}""", 62)}]"""),
            ($"[{Repeat(Bytes, 10)}]",
                $"""4510-["/open/a",[{string.Join(',', Enumerable.Range(0, 10).Select(number => $$"""{"_placeholder":true,"num":{{number}}}"""))}]]"""),
        ]);
    }

    [Fact]
    public async Task A_value_that_a_client_could_not_parse_arrives_as_its_text()
    {
        var (longest, tooLong) = (new string('9', 100), "-" + new string('9', 100));
        var wide = $"[{Repeat("[]", 70)},\"{Nest("", 70)}{tooLong}\",{tooLong}.0,{tooLong}e1,{longest}]";
        (string Data, string Argument)[] cases =
        [
            (wide, wide),
            (Nest("1", 63), Nest("1", 63)),
            (Nest("1", 64), Nest(Quoted("[[1]]"), 62)),
            (Nest(""" "\"]\\",[[]]""", 62), Nest(""" "\"]\\",{"$json":"[[]]"}""", 62)),
            (Nest(Bytes, 255), Nest(Quoted(Nest(Bytes, 193)), 62)),
            (Nest("[1],{\"é\\\"\":\n[]},2", 62), Nest("""[1],{"$json":"{\"é\\\"\": []}"},2""", 62)),
            (Nest(tooLong, 63), Nest(Quoted($"[{tooLong}]"), 62)),
            .. Enumerable.Range(0, 50).Select(shift => new string(' ', shift)).Select(gap => ($"[{gap}{tooLong}]", $"[{gap}{Quoted(tooLong)}]")),
        ];

        await AssertArrivesAsync(
        [
            .. cases.Select(one => (one.Data, $"""42["/open/a",{one.Argument}]""")),
            ($$"""{"event":"said","args":[{{Bytes}},{{tooLong}}]}""", $$"""451-["said",{"_placeholder":true,"num":0},{{Quoted(tooLong)}}]"""),
        ]);

        static string Quoted(string json) => $$"""{"$json":"{{json.Replace("\"", "\\\"")}}"}""";
    }

    [Fact]
    public async Task A_notify_for_a_user_arrives_as_its_event_with_no_subscription()
    {
        await using var host = await ChannelHost.StartAsync();
        var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Upgraded, headers: ("Authorization", $"bearer {TestTokens.For("7")}"));

        (await host.CallAsync("POST /control/notify?method=users:7", """{"event":"message-created","attributes":{"id":1}}""")).AssertOk();

        Assert.Equal("""42["message-created",{"id":1}]""", await client.NextTextAsync());
    }

    [Fact]
    public async Task A_message_with_no_data_for_these_clients_is_passed_over()
    {
        await using var host = await ChannelHost.StartAsync();
        var clients = new[] { await host.ListenAsync("/open/a"), await host.ListenAsync("/open/a", SocketIoLink.Polling, version: 3) };

        (await host.PublishItemsAsync("""{"channel":"open/a","formats":{"http-response":{"body":"b"}}}""", """{"channel":"open/a","json-object":2}""")).AssertOk();

        await Assert.AllAsync(clients, async client => Assert.Equal("""42["/open/a",2]""", await client.NextTextAsync()));
    }

    private static string Repeat(string item, int times) => string.Join(',', Enumerable.Repeat(item, times));

    private static string Nest(string item, int levels) => new string('[', levels) + item + new string(']', levels);

    // The one client shares whole frames with its like, and the other has each packet written for it.
    private static async Task AssertArrivesAsync(params (string Data, string Packet)[] cases)
    {
        await using var host = await ChannelHost.StartAsync();
        var clients = new[] { await host.ListenAsync("/open/a"), await host.ListenAsync("/open/a", SocketIoLink.Polling, version: 3) };
        foreach (var (data, packet) in cases)
        {
            await host.PushAsync("/open/a", data);
            foreach (var client in clients)
            {
                Assert.Equal(packet, await client.NextTextAsync());
            }
        }
    }
}
