using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Hooks;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.AspNetCore.SocketIo.Applications;

/// <summary>No way to a client leads past the outgoing hooks.</summary>
public sealed class AckHookTests
{
    [Fact]
    public async Task An_applications_acks_and_questions_pass_them_as_its_emits_do()
    {
        await using var host = await Apps.StartAsync(
            io => io.On("get", (string secret) => new { secret }).On("two", () => (1, new byte[] { 7 })).On("fail", void () => throw new RpcException("No", 409)),
            belfry: belfry => belfry.Outgoing(Censor));
        host.Logs.ExpectError("A hook failed");
        var wire = await SocketIoWire.ConnectAsync(host);
        var client = await host.FindAsync(wire);

        Assert.Equal("""[{"secret":"***"}]""", await wire.AckOfAsync("""["get","1234"]"""));
        Assert.Equal("""[1,{"_placeholder":true,"num":0}]""", await wire.AckOfAsync("""["two"]"""));
        Assert.Equal("""[{"ok":false,"error":"409:fail:No","seen":true}]""", await wire.AckOfAsync("""["fail"]"""));
        Assert.Equal("""[{"ok":false,"error":"Not that"}]""", await wire.AckOfAsync("""["get","refuse"]"""));
        Assert.Equal("""[{"ok":false,"error":"500::A server hook failed"}]""", await wire.AckOfAsync("""["get","throw"]"""));
        await wire.AskAsync("""["get","drop"]""");
        await wire.CallAsync("""["two"]""");

        await Assert.ThrowsAsync<BelfryException>(() => client.EmitWithAckAsync<int>("ask", new { secret = "drop" }).InTime());
        await client.EmitAsync("tell", new { secret = "1234" });
        var answer = client.EmitWithAckAsync<int>("ask", new { secret = "1234" });

        Assert.Equal("""42["tell",{"secret":"***"}]""", await wire.NextTextAsync());
        var question = await wire.NextAsync();
        Assert.Equal("""["ask",{"secret":"***"}]""", question.Json);
        await wire.AckAsync(question, "[5]");
        Assert.Equal(5, await answer.InTime());
    }

    [Fact]
    public async Task The_acks_of_channel_requests_pass_them_as_replies()
    {
        List<string> seen = [];
        await using var host = await ChannelHost.StartAsync(
            options: options => options.Channels = [new() { Match = "/here", Subscribe = AllowedTo.Anyone, Presence = true }],
            belfry: belfry => belfry.Outgoing(context =>
            {
                Censor(context);
                if (context.Fields["successful"] is { } outcome)
                {
                    seen.Add($"{context.Channel} {outcome} {string.Concat(context.Subscriptions)} {context.Ext.Remove("members")}");
                }
            }),
            app: app => app.MapRpc("get", (string secret) => new { attributes = new { secret } }));
        var client = await host.ConnectAsAsync("ann");

        (await client.PublishAsync("/service/rpc/get", "\"1234\"")).AssertIs("""{"ok":true,"data":{"attributes":{"secret":"***"}}}""");
        (await client.SubscribeAsync("/here", """{"presence":true}""")).AssertIs("""{"ok":true}""");
        Assert.Equal("true", (await client.PublishAsync("/shut", "1")).Raw("seen"));

        Assert.Equal(["/service/rpc/get true  False", "/meta/subscribe true /here True", "/shut false  False"], seen);
    }

    [Theory]
    [InlineData("/service/rpc/get")]
    [InlineData("/open")]
    public async Task A_stop_waits_for_an_ack_that_is_in_a_hook(string channel)
    {
        TaskCompletionSource entered = new(TaskCreationOptions.RunContinuationsAsynchronously), released = new();
        await using var host = await ChannelHost.StartAsync(
            options: options => (options.Channels, options.ShutdownTimeout) = ([new() { Match = "/open", Publish = AllowedTo.Anyone }], TimeSpan.FromMinutes(2)),
            belfry: belfry => belfry.OnOutgoing(async _ =>
            {
                entered.SetResult();
                await released.Task;
            }),
            app: app => app.MapRpc("get", (int number) => number));
        var client = await host.ConnectAsAsync("ann");
        var bystander = await host.ConnectAsAsync("bob");
        await client.AskAsync($"""["{channel}",1]""");
        await entered.Task.InTime();

        var stopping = host.StopAsync();
        await bystander.ClosedAsync();
        released.SetResult();

        Assert.StartsWith("""431[{"ok":true""", Assert.Single(await client.ClosedAsync()));
        await stopping;
    }

    private static void Censor(HookContext context)
    {
        if (context.Fields["error"] is not null)
        {
            context.Ext["seen"] = true;
        }

        switch ((string?)context.Data?["attributes"]?["secret"])
        {
            case "drop":
                context.Drop();
                break;
            case "refuse":
                context.Refuse("Not that");
                break;
            case "throw":
                throw new InvalidOperationException();
            case not null:
                context.Data!["attributes"]!["secret"] = "***";
                break;
        }
    }
}
