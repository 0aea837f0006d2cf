using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class OrderTests
{
    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Each_publisher_is_heard_in_order_on_every_loop_and_across_channels(TransportMode carrier)
    {
        const int Publishers = 4, Each = 1000;
        await using var host = await TestHost.StartAsync(carrier);
        List<BayeuxClient> subscribers = [await host.Poller().JoinAsync("/a/*")];
        for (var i = 0; i < 6; i++)
        {
            subscribers.Add(await host.SocketAsync().JoinAsync(i % 2 == 0 ? ["/a/0", "/a/1"] : ["/a/0", "/a/**"]));
        }

        var hearing = subscribers.ConvertAll(subscriber => subscriber.NextDataAsync(Publishers * Each));
        await Task.WhenAll(Enumerable.Range(0, Publishers).Select(async publisher =>
        {
            var socket = await host.SocketAsync();
            foreach (var batch in Enumerable.Range(0, Each).Chunk(1 + (publisher * 20)))
            {
                await socket.SendAsync($"[{string.Join(',', batch.Select(i => socket.PublishMessage($"/a/{i / 7 % 2}", Data(publisher, i))))}]");
            }
        }));

        foreach (var heard in await Task.WhenAll(hearing))
        {
            var expected = Enumerable.Range(0, Publishers).SelectMany(publisher => Enumerable.Range(0, Each).Select(i => Data(publisher, i)));
            Assert.Equal(expected, heard.OrderBy(data => data[1]));
        }

        static string Data(int publisher, int number) => $"[{publisher},{number}]";
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Order_holds_while_a_session_that_subscribed_over_http_moves_to_a_socket(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var channels = Enumerable.Range(0, 5000).Select(i => $"/{i}").ToArray();
        var socket = await host.SocketAsync();
        socket.Id = (await host.Poller().JoinAsync(channels)).Id;

        // The first round leaves every channel with a route, which the move then has to replace.
        await PublishRoundAsync(0);
        await Task.WhenAll(Task.Run(() => PublishRoundAsync(channels.Length)), socket.ConnectAsync()).InTime();

        Assert.Equal(Enumerable.Range(0, 2 * channels.Length).Select(i => $"{i}"), await socket.NextDataAsync(2 * channels.Length));

        async Task PublishRoundAsync(int first)
        {
            for (var i = 0; i < channels.Length; i++)
            {
                await host.Server.PublishAsync(channels[i * 2501 % channels.Length], first + i);
            }
        }
    }
}
