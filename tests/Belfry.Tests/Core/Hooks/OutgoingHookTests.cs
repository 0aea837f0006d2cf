using Belfry.Tests.Support;

namespace Belfry.Tests.Core.Hooks;

public sealed class OutgoingHookTests
{
    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task A_hook_sees_every_reply_and_gives_each_subscriber_a_copy_of_its_own(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.Outgoing(context =>
            context.Ext["for"] = context.GetHttpContext()!.Request.Headers["X-Name"].ToString()));
        var ann = await host.ClientAsync(via, ("X-Name", "ann")).JoinAsync("/a");
        var bob = await host.ClientAsync(via, ("X-Name", "bob")).JoinAsync("/a");

        Assert.Equal("""{"for":"ann"}""", (await ann.ConnectAsync()).Raw("ext"));
        Assert.Equal("""{"for":"ann"}""", (await ann.PublishAsync("/a", "1")).Raw("ext"));

        (await ann.NextDeliveryAsync()).AssertIs("""{"channel":"/a","data":1,"ext":{"for":"ann"}}""");
        (await bob.NextDeliveryAsync()).AssertIs("""{"channel":"/a","data":1,"ext":{"for":"bob"}}""");
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Deliveries_that_are_dropped_or_refused_leave_no_trace_and_the_rest_keep_their_order(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.OnOutgoing(async context =>
        {
            await Task.Yield();
            context.Error = (int?)context.Data % 3 == 1 ? "Withheld" : null;
            if ((int?)context.Data % 3 == 2)
            {
                context.Drop();
            }
        }));
        var client = await host.ClientAsync(via).JoinAsync("/a");

        for (var i = 0; i < 300; i++)
        {
            await host.Server.PublishAsync("/a", i);
        }

        Assert.Equal(Enumerable.Range(0, 100).Select(i => $"{3 * i}"), await client.NextDataAsync(100));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_dropped_reply_sends_no_frame_and_a_refused_one_becomes_a_failure(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, belfry: belfry => belfry.Outgoing(context =>
        {
            context.Refuse("Refused");
            if (context.Channel == "/dropped")
            {
                context.Drop();
            }
        }));
        var client = await host.SocketAsync();

        await client.SendAsync("""{"channel":"/dropped","data":1}""");
        await client.SendAsync("""{"channel":"/a","data":1,"id":2}""");

        Assert.Equal("""[{"id":2,"channel":"/a","successful":false,"error":"Refused"}]""", await client.NextFrameAsync());
    }

    [Fact]
    public async Task Legal_json_that_dotnet_dislikes_does_not_make_a_hook_fail_for_the_subscribers()
    {
        await using var host = await TestHost.StartAsync(belfry: belfry => belfry.Outgoing(context => context.Ext["read"] = context.Data?["n"]?.DeepClone()));
        var subscriber = await host.Poller().JoinAsync("/a");

        await host.Poller().CallAsync("""
            {"channel":"/a","data":{"n":1,"n":2,"\udc00":"\ud800 \ud83d\udd14 \\ud800"},"other":"\ud800","ext":{"x":1,"x":2}}
            """);

        (await subscriber.NextDeliveryAsync()).AssertIs("""
            {"channel":"/a","data":{"n":2,"\ufffd":"\ufffd 🔔 \\ud800"},"other":"\ufffd","ext":{"x":2,"read":2}}
            """);
    }
}
