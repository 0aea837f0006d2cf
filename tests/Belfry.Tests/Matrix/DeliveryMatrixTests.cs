using System.Text;
using Belfry.Tests.AspNetCore.SocketIo;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;

namespace Belfry.Tests.Matrix;

/// <summary>A message that goes in by any door comes out of every other.</summary>
public sealed class DeliveryMatrixTests
{
    // Decoding and encoding it again would change the number, the escape or the letter.
    private const string Data = """{"n":9007199254740993,"s":"é\u00e9\n"}""";

    [Theory]
    [InlineData(TransportMode.Auto, false)]
    [InlineData(TransportMode.Auto, true)]
    [InlineData(TransportMode.Portable, false)]
    [InlineData(TransportMode.Portable, true)]
    public async Task Each_way_in_reaches_each_way_out_by_name_and_by_wildcard(TransportMode carrier, bool withHistory)
    {
        var rule = Guarded.Rule("/**", AllowedTo.Anyone, AllowedTo.Anyone);
        rule.History = withHistory ? new() { Count = 10 } : null;
        await using var host = await ChannelHost.StartAsync(carrier, options: options => (options.Channels, options.ApiKey) = ([rule], Guarded.ApiKey));
        List<string> faults = [];

        foreach (var (index, entry) in EntriesOf(host).Index())
        {
            List<(Door Door, string Pattern, Listener Listener)> listeners = [];
            foreach (var (door, pattern) in Enum.GetValues<Door>().SelectMany(door => new[] { (door, $"/{index}/a"), (door, $"/{index}/*") }))
            {
                listeners.Add((door, pattern, await Listener.OpenAsync(host, door, pattern, Visitor.Anonymous)));
            }

            await entry.SendAsync($"/{index}/a");
            foreach (var (door, pattern, listener) in listeners)
            {
                var heard = await listener.NextAsync();
                faults.AddRange(heard == entry.Expected(door) ? [] : [$"{entry.Name} to {door} at {pattern}: {heard}"]);
                listener.Dispose();
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
    }

    private static Entry[] EntriesOf(TestHost host) =>
    [
        .. new[] { Via.NativeSocket, Via.LongPolling, Via.CrossOrigin, Via.Jsonp }.Select(via =>
            new Entry($"Bayeux by {via}",
                async channel => (await (await host.ClientAsync(via)).PublishAsync(channel, Data)).AssertSuccess(), _ => Data)),
        .. new[] { SocketIoLink.Socket, SocketIoLink.Polling }.Select(link =>
            new Entry($"Socket.IO by {link}", async channel => await (await SocketIoWire.ConnectAsync(host, link)).PublishAsync(channel, Data), _ => Data)),
        new("Socket.IO's attachment",
            async channel => await (await SocketIoWire.ConnectAsync(host)).EmitAsync($$"""["{{channel}}",{"_placeholder":true,"num":0}]""", "/", [0x00, 0xFF]),
            door => IsSocketIo(door) ? "0x00FF" : """{"$binary":"AP8="}"""),
        new("A room's JSON", async channel => await (await RoomClient.OpenAsync(host, "/ws" + channel)).SendAsync(Data), _ => Data),
        new("A room's text",
            async channel => await (await RoomClient.OpenAsync(host, "/ws" + channel)).SendAsync("say\n\"é\""),
            door => door == Door.Room ? "say\n\"é\"" : "\"say\\n\\\"é\\\"\""),

        // It has no JSON, so doors that carry no bytes must pass it over and give the next message.
        new("A room's binary frame",
            async channel =>
            {
                var room = await RoomClient.OpenAsync(host, "/ws" + channel);
                await room.SendAsync([0x00, 0xFF]);
                await room.SendAsync("1");
            },
            door => door == Door.Room || IsSocketIo(door) ? "0x00FF" : "1"),
        new("Posted JSON", channel => PostAsync(host, "/publish" + channel, Data), _ => Data),
        new("Posted text",
            channel => PostAsync(host, "/publish" + channel, "1+1\né", "application/x-www-form-urlencoded"),
            door => door == Door.Room ? "1+1\né" : "\"1+1\\né\""),
        new("EPCP's json-object", channel => PublishItemAsync(host, channel, $$"""{"json-object":{{Data}}}"""), _ => Data),
        new("EPCP's four formats",
            channel => PublishItemAsync(
                host, channel, """{"json-object":{},"ws-message":{"content":"ws"},"http-stream":{"content":"line\n"},"http-response":{"body":"body"}}"""),
            door => door switch { Door.Room => "ws", Door.Stream => "line", Door.Poll => "body", _ => "{}" }),
        new("Notify",
            channel => PostAsync(host, $"/control/notify?method=channels:{channel[1..]}", $$"""{"event":"e","attributes":{{Data}}}"""),
            door => IsSocketIo(door) ? $"""42["e",{Data}]""" : $$"""{"event":"e","attributes":{{Data}}}"""),
        new("In process", channel => host.Server.PublishJsonAsync(channel, Encoding.UTF8.GetBytes(Data)).AsTask(), _ => Data),
    ];

    private static bool IsSocketIo(Door door) => door is Door.SocketIoSocket or Door.SocketIoPolling;

    private static Task PublishItemAsync(TestHost host, string channel, string formats) =>
        PostAsync(host, "/publish/", $$"""{"items":[{"channel":"{{channel[1..]}}","formats":{{formats}}}]}""");

    private static async Task PostAsync(TestHost host, string path, string body, string type = "application/json")
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, path) { Content = new StringContent(body, Encoding.UTF8, type) };
        request.Headers.Authorization = new("Bearer", Guarded.ApiKey);
        using var response = await host.Http.SendAsync(request);
        Assert.True(response.IsSuccessStatusCode, await Listener.TextOfAsync(response));
    }

    private sealed record Entry(string Name, Func<string, Task> SendAsync, Func<Door, string> Expected);
}
