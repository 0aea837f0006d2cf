using System.Threading.Channels;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using SocketIOClient;
using SocketIOClient.Common;
using SocketIOClient.Exceptions;

namespace Belfry.Tests.AspNetCore.SocketIo;

/// <summary>The SocketIOClient package, unchanged.</summary>
public sealed class DotNetClientTests
{
    // Its upgrade in version 3 is left out, because that never completes with Socket.IO's own server either.
    [Theory, InlineData(SocketIoLink.Polling, EngineIO.V3), InlineData(SocketIoLink.Socket, EngineIO.V3)]
    [InlineData(SocketIoLink.Polling, EngineIO.V4), InlineData(SocketIoLink.Socket, EngineIO.V4), InlineData(SocketIoLink.Upgraded, EngineIO.V4)]
    public async Task It_subscribes_publishes_calls_and_is_sent_away(SocketIoLink link, EngineIO version)
    {
        await using var host = await ChannelHost.StartAsync(app: app => app.MapRpc("add", (int[] numbers) => numbers.Sum()));
        using var client = Create(host, link, version, TestTokens.For("ann"));
        var (heard, reason) = (Hear(client, "/open/a", "said"), new TaskCompletionSource<string>());
        client.OnDisconnected += (_, why) => reason.TrySetResult(why);

        await client.ConnectAsync().InTime();

        Assert.Equal("""[{"ok":true}]""", await CallAsync(client, "/meta/subscribe", "/open/a"));
        Assert.Equal("""[{"ok":true,"data":3}]""", await CallAsync(client, "/service/rpc/add", new List<int> { 1, 2 }));
        Assert.Contains("403:/shut:Forbidden channel", await CallAsync(client, "/shut", 1));
        var session = Assert.Single(host.OpenSessions());
        Assert.Equal(("ann", link == SocketIoLink.Polling ? "long-polling" : "websocket"), (session.UserId, session.Handler.Transport));

        await client.EmitAsync("/open/a", ["é😀"]).InTime();
        Assert.Equal("é😀", (await heard.ReadAsync().InTime()).GetValue<string>(0));
        await client.EmitAsync("/open/a", [new byte[] { 0, 4, 255 }]).InTime();
        Assert.Equal([0, 4, 255], (await heard.ReadAsync().InTime()).GetValue<byte[]>(0));
        (await host.CallAsync("POST /control/notify?method=users:ann", """{"event":"said","attributes":{"n":1}}""")).AssertOk();
        Assert.Equal("""["said",{"n":1}]""", (await heard.ReadAsync().InTime()).RawText);

        (await host.CallAsync("POST /control/disconnect?userId=ann")).AssertOk();
        Assert.Equal("io server disconnect", await reason.Task.InTime());
    }

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Socket), InlineData(SocketIoLink.Upgraded)]
    public async Task It_is_told_why_it_was_refused(SocketIoLink link)
    {
        await using var host = await ChannelHost.StartAsync();
        using var client = Create(host, link, EngineIO.V4, TestTokens.Sign(new { sub = "ann", exp = 1 }));

        var error = await Assert.ThrowsAsync<ConnectionException>(() => client.ConnectAsync().InTime());

        Assert.Contains("The token has expired", error.Message);
    }

    [Theory, InlineData(SocketIoLink.Polling, EngineIO.V3), InlineData(SocketIoLink.Socket, EngineIO.V3)]
    [InlineData(SocketIoLink.Polling, EngineIO.V4), InlineData(SocketIoLink.Socket, EngineIO.V4)]
    public async Task It_goes_on_hearing_after_awkward_data(SocketIoLink link, EngineIO version)
    {
        await using var host = await ChannelHost.StartAsync();
        using var client = Create(host, link, version, TestTokens.For("ann"));
        var heard = Hear(client, "after");
        await client.ConnectAsync().InTime();
        await CallAsync(client, "/meta/subscribe", "/open/a");
        string[] awkward =
        [
            """{"_placeholder":true,"num":3}""", """{"$binary":""}""", """{"event":"","args":[]}""", "\"\\ud800\"", """{"a":1,"a":2}""", "1e999",
            """{"event":"\ud800","args":[]}""", Nest(63), Nest(64), Nest(256), $"\"{new string('€', 9000)}\"", "\"5-/x,1[12:4😀\"",
            """[{"$binary":"AP8e"},{"\ud800":1,"a":1,"a":2}]""", "[\n1\r\n]",
        ];

        foreach (var data in awkward)
        {
            await host.PushAsync("/open/a", data);
            await host.Server.PublishAsync("/open/a", new { @event = "after", attributes = data });
            Assert.Equal(data, (await heard.ReadAsync().InTime()).GetValue<string>(0));
        }
    }

    [Fact]
    public async Task Deep_data_reaches_it_whole_by_every_way()
    {
        var deep = Wire.Parse(Nest(62));
        await using var host = await ChannelHost.StartAsync(
            options: options => options.Channels = [new() { Match = "/a", Subscribe = AllowedTo.Anyone, Presence = true, History = new() { Count = 1 } }],
            app: app =>
            {
                app.MapRpc("get", () => new[] { new[] { deep } });
                app.MapSocketIo().OnConnect((SocketIoClient one) => one.User == "bob" ? throw new RpcException("No", 403, new[] { new[] { deep } }) : 0);
            });
        using var client = Create(host, SocketIoLink.Socket, EngineIO.V4, TestTokens.For("ann"));
        using var refused = Create(host, SocketIoLink.Socket, EngineIO.V4, TestTokens.For("bob"));
        var (plain, named, changes) = (Hear(client, "/a"), Hear(client, "said"), Hear(client, "/meta/presence"));
        await client.ConnectAsync().InTime();
        await host.PushAsync("/a", Nest(200));
        await JoinAsync("cy");

        Assert.Contains(Nest(62), Unquoted(await CallAsync(client, "/meta/subscribe", "/a", new { last = 1, presence = true })));
        Assert.Equal($"""["/a",{Nest(200)}]""", await NextAsync(plain, "/a"));
        await host.PushAsync("/a", $$"""{"event":"said","attributes":{{Nest(200)}}}""");
        Assert.Equal($"""["said",{Nest(200)}]""", await NextAsync(named, "said"));
        await JoinAsync("di");
        Assert.Contains(Nest(62), await NextAsync(changes, "di"));
        Assert.Equal($$"""[{"ok":true,"data":{{Nest(64)}}}]""", Unquoted(await CallAsync(client, "/service/rpc/get")));
        Assert.EndsWith("No", (await Assert.ThrowsAsync<ConnectionException>(() => refused.ConnectAsync().InTime())).Message);

        async Task JoinAsync(string user)
        {
            var token = TestTokens.Sign(new { sub = user, info = deep, exp = DateTimeOffset.UtcNow.AddHours(1).ToUnixTimeSeconds() });
            await (await SocketIoWire.ConnectAsync(host, auth: ChannelHost.AuthOf(token))).SubscribeAsync("/a");
        }

        static async Task<string> NextAsync(ChannelReader<IEventContext> heard, string word) =>
            Unquoted((await heard.ReadAllAsync().FirstAsync(one => one.RawText.Contains($"\"{word}\"")).InTime()).RawText);

        static string Unquoted(string json) => json.Replace("{\"$json\":\"", "").Replace("]\"}", "]");
    }

    private static string Nest(int levels) => new string('[', levels) + new string(']', levels);

    private static SocketIO Create(TestHost host, SocketIoLink link, EngineIO version, string token) => new(host.Url, new SocketIOOptions
    {
        EIO = version,
        Transport = link == SocketIoLink.Socket ? TransportProtocol.WebSocket : TransportProtocol.Polling,
        AutoUpgrade = link == SocketIoLink.Upgraded,
        Reconnection = false,
        Auth = version == EngineIO.V4 ? new { token } : null,
        Query = version == EngineIO.V3 ? new() { ["token"] = token } : null,
    });

    private static ChannelReader<IEventContext> Hear(SocketIO client, params string[] names)
    {
        var heard = Channel.CreateUnbounded<IEventContext>();
        Array.ForEach(names, name => client.On(name, context => heard.Writer.WriteAsync(context).AsTask()));
        return heard.Reader;
    }

    private static async Task<string> CallAsync(SocketIO client, string name, params object[] arguments)
    {
        var ack = new TaskCompletionSource<string>(TaskCreationOptions.RunContinuationsAsynchronously);
        await client.EmitAsync(name, arguments, reply => Task.FromResult(ack.TrySetResult(reply.RawText))).InTime();
        return await ack.Task.InTime();
    }
}
