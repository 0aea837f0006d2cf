using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Core.Publishing;

public sealed class PublishOrderTests
{
    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task One_publishers_order_holds_across_namespaces_and_channels_with_and_without_history(Via via)
    {
        using var folder = new TemporaryFolder();
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.UseSqlite(folder.Root), options: options =>
            options.Channels =
            [
                new() { Match = "/*/kept", Publish = AllowedTo.Anyone, Subscribe = AllowedTo.Anyone, History = new() { Count = 10 } },
                new() { Match = "/**", Publish = AllowedTo.Anyone, Subscribe = AllowedTo.Anyone },
            ]);
        var (publisher, subscriber) = (await host.ClientAsync(via).JoinAsync(), await host.ClientAsync(via).JoinAsync("/a/*", "/b/*"));
        var inProcess = await host.Server.SubscribeAsync<int>("/**");
        var channels = new Random(1).GetItems(["/a/kept", "/a/kept", "/a/kept", "/b/kept", "/a/plain"], 120);
        var batch = $"[{string.Join(',', channels.Select((channel, number) => publisher.PublishMessage(channel, $"{number}")))}]";

        await (publisher is BayeuxSocketClient socket ? socket.SendAsync(batch) : ((BayeuxHttpClient)publisher).ExchangeAsync(batch));

        Assert.Equal(channels.Select((_, number) => $"{number}"), await subscriber.NextDataAsync(channels.Length));
        Assert.Equal(Enumerable.Range(0, channels.Length), (await inProcess.FirstAsync(channels.Length)).Select(message => message.Data));
    }
}
