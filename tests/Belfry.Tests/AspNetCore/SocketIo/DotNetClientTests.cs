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

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Socket)]
    public async Task It_goes_on_hearing_after_awkward_data(SocketIoLink link)
    {
        await using var host = await ChannelHost.StartAsync();
        using var client = Create(host, link, EngineIO.V4, TestTokens.For("ann"));
        var heard = Hear(client, "after");
        await client.ConnectAsync().InTime();
        await CallAsync(client, "/meta/subscribe", "/open/a");
        string[] awkward =
        [
            """{"_placeholder":true,"num":3}""", """{"$binary":""}""", """{"event":"","args":[]}""", "\"\\ud800\"", """{"a":1,"a":2}""", "1e999",
            """{"event":"\ud800","args":[]}""", new string('[', 63) + new string(']', 63),
        ];

        foreach (var data in awkward)
        {
            await host.PushAsync("/open/a", data);
            await host.Server.PublishAsync("/open/a", new { @event = "after", attributes = data });
            Assert.Equal(data, (await heard.ReadAsync().InTime()).GetValue<string>(0));
        }
    }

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

    private static async Task<string> CallAsync(SocketIO client, string name, object argument)
    {
        var ack = new TaskCompletionSource<string>(TaskCreationOptions.RunContinuationsAsynchronously);
        await client.EmitAsync(name, [argument], reply => Task.FromResult(ack.TrySetResult(reply.RawText))).InTime();
        return await ack.Task.InTime();
    }
}
