using System.Text.Json;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Hooks;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.AspNetCore.SocketIo;

/// <summary>The events whose names start with a slash.</summary>
public sealed class ChannelTests
{
    private const string Ok = """{"ok":true}""";

    [Theory, ClassData(typeof(EveryLinkAndVersion))]
    public async Task Subscribing_publishing_and_unsubscribing_are_each_acked(SocketIoLink link, int version, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier);
        var client = await SocketIoWire.ConnectAsync(host, link, version);

        (await client.SubscribeAsync("/open/*")).AssertIs(Ok);
        (await client.SubscribeAsync("open/a", "null")).AssertIs(Ok);
        (await client.PublishAsync("/open/a", "1")).AssertIs(Ok);
        Assert.Equal("""42["/open/a",1]""", await client.NextTextAsync());
        Assert.Equal($"[{Ok}]", (await client.CallAsync("""["/meta/unsubscribe","/open/*"]""")).Json);
        await client.EmitAsync("""["/open/b",2]""");
        await client.EmitAsync("""["/open/a",3]""");

        Assert.Equal("""42["/open/a",3]""", await client.NextTextAsync());
    }

    [Fact]
    public async Task Each_refusal_is_acked_with_bayeuxs_error_and_costs_the_client_nothing_else()
    {
        await using var host = await ChannelHost.StartAsync(options: options =>
        {
            (options.Limits.MaxJsonDepth, options.Limits.MaxSubscriptions, options.Limits.MaxChannelBytes) = (3, 2, 30);
            options.Channels.Add(new() { Match = "/typed", Publish = AllowedTo.Anyone, SchemaJson = """{"type":"object"}""" });
        });
        var client = await host.ListenAsync("/open/**");
        await client.SubscribeAsync("/seen/b");
        (string Request, string Error)[] cases =
        [
            ("""["/meta/subscribe"]""", "402:subscription:Missing required parameter"),
            ("""["/meta/unsubscribe"]""", "402:subscription:Missing required parameter"),
            ("""["/meta/subscribe",["/open/a"]]""", "400::subscription must be a string"),
            ("""["/meta/subscribe","/open/a",5]""", "400::options must be an object"),
            ("""["/meta/subscribe","/open/*/a"]""", "405:/open/*/a:Invalid channel"),
            ("""["/meta/subscribe","/shut"]""", "403:/shut:Forbidden channel"),
            ("""["/meta/subscribe","/meta/presence"]""", "403:/meta/presence:Forbidden channel"),
            ("""["/meta/subscribe","/open/**",{"presence":true}]""", "400:/open/**:Presence needs"),
            ("""["/meta/subscribe","/open/**",{"filter":1}]""", "400::"),
            ("""["/meta/subscribe","/open/third"]""", "403::The session would have more than limits.maxSubscriptions (2)"),
            ("""["/open/a"]""", "402:data:Missing required parameter"),
            ("""["/open/a",1,2]""", "400::data must be one argument"),
            ("""["/open/*",1]""", "405:/open/*:Invalid channel"),
            ("""["/",1]""", "405:/:Invalid channel"),
            ("""["/open/a-name-that-is-longer-than-allowed",1]""", "405::The channel name is longer than limits.maxChannelBytes (30)"),
            ("""["/open/a",[[[[1]]]]]""", "413::The JSON nests deeper than limits.maxJsonDepth (3)"),
            ("""["/other/a",1]""", "403:/other/a:Forbidden channel"),
            ("""["/meta/notice",{"type":"gap"}]""", "403:/meta/notice:Forbidden channel"),
            ("""["/typed",1]""", "400:"),
            ("""["/service/rpc/nothing",1]""", "404:"),
            ("""["chat message","hi"]""", "404:chat message:Unknown event"),
            ("[7]", "404:7:Unknown event"),
        ];

        await Assert.AllAsync(cases, async one =>
        {
            await client.EmitAsync(one.Request);
            var ack = Assert.Single((await client.CallAsync(one.Request)).Data.EnumerateArray());
            Assert.False(ack.GetProperty("ok").GetBoolean());
            Assert.StartsWith(one.Error, ack.Text("error"));
        });

        await client.EmitAsync("""["/open/a",[[[1]]]]""");
        Assert.Equal("""42["/open/a",[[[1]]]]""", await client.NextTextAsync());
    }

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Socket)]
    public async Task Requests_that_are_sent_together_take_effect_and_are_acked_in_order(SocketIoLink link)
    {
        using var folder = new TemporaryFolder();
        await using var host = await ChannelHost.StartAsync(belfry: belfry => belfry.UseSqlite(folder.Root));
        var (client, listener) = (await SocketIoWire.ConnectAsync(host, link), await host.ListenAsync("/kept/a"));
        await listener.SubscribeAsync("/open/a");
        string[] requests = [.. Enumerable.Range(0, 60).Select(id => (id % 6) switch
        {
            3 => $"""["/open/a",{id}]""",
            4 => """["/meta/subscribe","/open/b"]""",
            5 => """["/kept/a"]""",
            _ => $"""["/kept/a",{id}]""",
        })];

        await client.Engine.SendAsync([.. requests.Select((request, id) => $"42{id}{request}")]);

        Assert.All(await client.NextTextsAsync(60), (ack, id) => Assert.StartsWith($$"""43{{id}}[{"ok":{{(id % 6 == 5 ? "false" : "true")}}""", ack));
        Assert.Equal(requests.Where((_, id) => id % 6 < 4).Select(request => "42" + request), await listener.NextTextsAsync(40));
    }

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Socket)]
    public async Task Ext_describes_each_delivery_so_that_a_client_can_resume(SocketIoLink link)
    {
        await using var host = await ChannelHost.StartAsync();
        var (ann, first) = (await host.ConnectAsAsync("ann"), await SocketIoWire.ConnectAsync(host, link, auth: """{"ext":true}"""));
        Assert.NotNull((await first.SubscribeAsync("/kept/*")).Text("position"));
        await ann.PublishAsync("/kept/a", """{"event":"said","args":[1,2]}""");
        var heard = (await first.NextAsync()).Data;
        var since = heard[3].Text("position");
        heard.AssertIs($$"""["said",1,2,{"channel":"/kept/a","user":"ann","position":"{{since}}"}]""");
        var missed = await host.PushAsync("/kept/b", "2");

        var second = await SocketIoWire.ConnectAsync(host, link, auth: """{"ext":true}""");
        await second.AskAsync($$"""["/meta/subscribe","/kept/*",{"since":"{{since}}"}]""");

        Assert.Equal(
            [
                $$"""431[{"ok":true,"position":"{{since}}","recovered":true}]""",
                $$"""42["/kept/b",2,{"channel":"/kept/b","position":"{{missed}}","replay":"/kept/*"}]""",
                $$"""42["/meta/notice",{"type":"live","subscription":"/kept/*","position":"{{missed}}"}]""",
            ],
            await second.NextTextsAsync(3));
    }

    [Fact]
    public async Task Last_and_filter_choose_the_messages_and_a_lost_position_is_said_to_be_lost()
    {
        await using var host = await ChannelHost.StartAsync(options: options => options.Channels[0].History!.Count = 3);
        var client = await SocketIoWire.ConnectAsync(host);
        var oldest = await host.PushAsync("/kept/a", """{"n":0}""");
        foreach (var number in Enumerable.Range(1, 4))
        {
            await host.PushAsync("/kept/a", $$"""{"n":{{number}}}""");
        }

        await client.SubscribeAsync("/kept/a", """{"last":2,"filter":{"n":[2,4,6]}}""");
        Assert.Equal("""42["/kept/a",{"n":4}]""", await client.NextTextAsync());
        Assert.Equal("live", (await client.NextAsync()).Data[1].Text("type"));
        await host.PushAsync("/kept/a", """{"n":5}""");
        await host.PushAsync("/kept/a", """{"n":6}""");

        Assert.Equal("""42["/kept/a",{"n":6}]""", await client.NextTextAsync());
        Assert.False((await client.SubscribeAsync("/kept/a", $$"""{"since":"{{oldest}}"}""")).GetProperty("recovered").GetBoolean());
    }

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Socket)]
    public async Task Presence_lists_the_members_and_then_tells_each_change(SocketIoLink link)
    {
        await using var host = await ChannelHost.StartAsync();
        var (ann, bob) = (await host.ConnectAsAsync("ann", link), await host.ConnectAsAsync("bob"));

        var members = (await ann.SubscribeAsync("/seen/a", """{"presence":true}""")).GetProperty("members");
        await bob.SubscribeAsync("/seen/a");
        var join = (await ann.NextAsync()).Data;
        await bob.LeaveAsync();

        Assert.Equal("ann", Assert.Single(members.EnumerateArray()).Text("user"));
        join.AssertIs("""["/meta/presence",{"type":"join","channel":"/seen/a","member":{"user":"bob","info":null}}]""");
        (await ann.NextAsync()).Data.AssertIs("""["/meta/presence",{"type":"leave","channel":"/seen/a","member":{"user":"bob","info":null}}]""");
    }

    [Fact]
    public async Task A_subscription_that_the_server_makes_or_ends_is_told_in_a_notice()
    {
        await using var host = await ChannelHost.StartAsync();
        var client = await host.ConnectAsAsync("7");
        const string Room = """{"data":{"type":"room","id":1}}""";

        (await host.CallAsync("POST /control/subscription/subscribe?method=users:7", Room)).AssertOk();
        await host.PushAsync("/room-1", "1");
        Assert.Equal(["""42["/meta/notice",{"type":"subscribed","subscription":"/room-1"}]""", """42["/room-1",1]"""], await client.NextTextsAsync(2));
        (await host.CallAsync("POST /control/subscription/unsubscribe?method=users:7", Room)).AssertOk();

        Assert.Equal("""42["/meta/notice",{"type":"unsubscribed","subscription":"/room-1"}]""", await client.NextTextAsync());
    }

    [Theory, ClassData(typeof(PollingAndCarriers))]
    public async Task A_call_is_acked_with_its_result_or_its_error_and_holds_up_no_other_request(SocketIoLink link, TransportMode carrier)
    {
        var gate = new Gate();
        await using var host = await ChannelHost.StartAsync(carrier, app: app =>
        {
            app.MapRpc("echo", (JsonElement data) => data).Allow(AllowedTo.Anyone);
            app.MapRpc("slow", () => gate.PassAsync()).Allow(AllowedTo.Anyone);
            app.MapRpc("fail", int () => throw new RpcException("Sold out", 409, new { left = 0 })).Allow(AllowedTo.Anyone);
        });
        var client = await SocketIoWire.ConnectAsync(host, link);
        var slow = await client.AskAsync("""["/service/rpc/slow"]""");
        await gate.ReachedAsync();

        (await client.PublishAsync("/open/a", "1")).AssertIs(Ok);
        gate.Open();
        Assert.Equal($$"""43{{slow}}[{"ok":true,"data":null}]""", await client.NextTextAsync());
        (await client.PublishAsync("/service/rpc/echo", "[1]")).AssertIs("""{"ok":true,"data":[1]}""");
        (await client.PublishAsync("/service/rpc/fail", "1")).AssertIs("""{"ok":false,"error":"409:fail:Sold out","data":{"left":0}}""");

        var binary = await client.CallAsync("""["/service/rpc/echo",{"_placeholder":true,"num":0}]""", "/", [1, 2]);
        Assert.Equal("""461-5[{"ok":true,"data":{"_placeholder":true,"num":0}}]""", binary.Text);
        Assert.Equal([[1, 2]], binary.Attachments);
    }

    [Fact]
    public async Task Hooks_see_each_request_as_bayeux_and_may_change_refuse_or_drop_it()
    {
        List<string> seen = [];
        await using var host = await ChannelHost.StartAsync(belfry: belfry => belfry
            .Incoming(context =>
            {
                seen.Add($"{context.Channel} {string.Concat(context.Subscriptions)}{context.Data}{context.Ext["tenant"]}");
                switch (context.Channel)
                {
                    case "/open/refused":
                        context.Refuse("Not today");
                        break;
                    case "/open/dropped":
                        context.Drop();
                        break;
                    case "/open/old":
                        (context.Channel, context.Data) = ("/open/new", 40);
                        break;
                }
            })
            .Outgoing(context =>
            {
                if (context is { Channel: "/open/hidden", Data: not null })
                {
                    context.Drop();
                }
                else if (context.Channel == "/open/new")
                {
                    context.Data = (int)context.Data! + 2;
                }
            }));
        var client = await SocketIoWire.ConnectAsync(host, auth: """{"tenant":"x"}""");
        await client.SubscribeAsync("/open/*", """{"tenant":"y"}""");

        (await client.PublishAsync("/open/refused", "1")).AssertIs("""{"ok":false,"error":"Not today"}""");
        (await client.PublishAsync("/open/dropped", "2")).AssertIs(Ok);
        (await client.PublishAsync("/open/hidden", "3")).AssertIs(Ok);
        (await client.PublishAsync("/open/old", "4")).AssertIs(Ok);

        Assert.Equal("""42["/open/new",42]""", await client.NextTextAsync());
        await client.AssertNothingAsync();
        Assert.Equal(
            ["/meta/handshake x", "/meta/subscribe /open/*y", "/open/refused 1", "/open/dropped 2", "/open/hidden 3", "/open/old 4", "/meta/unsubscribe /nothing"], seen);
    }
}
