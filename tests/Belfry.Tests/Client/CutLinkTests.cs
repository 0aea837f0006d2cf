using Belfry.Client;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Client;

public sealed class CutLinkTests
{
    private const int Count = 10_000;

    [Theory]
    [InlineData(ClientTransport.WebSocket, 1)]
    [InlineData(ClientTransport.LongPolling, 2)]
    [InlineData(ClientTransport.Tcp, 3)]
    public async Task Numbered_messages_arrive_once_and_in_order_in_each_direction(ClientTransport transport, int seed)
    {
        await using var host = await Clients.StartHostAsync(belfry: transport.Door());
        using var proxy = new CuttingProxy(host.Url, seed, mostBytes: 400_000);
        await using var client = Clients.To(proxy.Url, transport);
        await using var up = await host.Server.SubscribeAsync<int>("/kept/up");
        var (down, overlapping) = (await client.ReadAsync("/kept/down/a"), await client.ReadAsync("/kept/down/*"));

        var arrived = up.Select(message => message.Data).FirstAsync(Count + 1);
        await Task.WhenAll([
            host.Server.PublishRangeAsync("/kept/down/a", 0, Count), down.ExpectRangeAsync(0, Count), overlapping.ExpectRangeAsync(0, Count),
            .. Enumerable.Range(0, Count).Select(number => client.PublishAsync("/kept/up", number))]).InTime();

        // One more each way shows that no repeat was still to come.
        await Task.WhenAll(client.PublishAsync("/kept/up", Count), host.Server.PublishRangeAsync("/kept/down/a", Count, 1)).InTime();
        Assert.Equal(Enumerable.Range(0, Count + 1), await arrived);
        await down.ExpectRangeAsync(Count, 1);
        Assert.InRange(proxy.Cuts, 5, int.MaxValue);
    }

    [Fact]
    public async Task Numbered_messages_arrive_once_and_in_order_across_a_kill_and_a_graceful_restart()
    {
        using var folder = new TemporaryFolder();
        folder.Write(
            "belfry.json", """{"channels":[{"match":"/kept/*","subscribe":"anyone","publish":"anyone","history":{"count":20000}}]}""");
        var server = await BelfryProcess.ServeAsync(folder);
        try
        {
            // The proxy only stands for a fixed address: a port that was given up might be taken by another test.
            using var address = new CuttingProxy(server.Url);
            await using var socket = Clients.To(address.Url, ClientTransport.WebSocket);
            await using var poller = Clients.To(address.Url, ClientTransport.LongPolling);
            var (toPoller, toSocket) = (await poller.ReadAsync("/kept/a"), await socket.ReadAsync("/kept/b"));
            List<Task> published = [];
            foreach (var (signal, from, count) in new[] { ("KILL", 0, 3000), ("TERM", 3000, 3000), (null, 6000, Count + 1 - 6000) })
            {
                var first = published.Count;
                published.AddRange(Enumerable.Range(from, count)
                    .SelectMany(n => new[] { socket.PublishAsync("/kept/a", n), poller.PublishAsync("/kept/b", n) }));
                await published[first + 200].InTime();
                if (signal is not null)
                {
                    await server.SignalAsync(signal);
                    await server.WaitForExitAsync();
                    address.IsDown = true;
                    var next = await BelfryProcess.ServeAsync(folder);
                    await server.DisposeAsync();
                    address.Retarget((server = next).Url);
                    address.IsDown = false;
                }
            }

            await Task.WhenAll([.. published, toPoller.ExpectRangeAsync(0, Count + 1), toSocket.ExpectRangeAsync(0, Count + 1)])
                .WaitAsync(BelfryProcess.Patience);
        }
        finally
        {
            await server.DisposeAsync();
        }
    }
}
