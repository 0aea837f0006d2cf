using Belfry.Client;
using Belfry.Tests.Support;

namespace Belfry.Tests.Client;

public sealed class CutLinkTests
{
    private const int Count = 10_000;

    [Theory]
    [InlineData(ClientTransport.WebSocket, 1)]
    [InlineData(ClientTransport.LongPolling, 2)]
    public async Task Numbered_messages_arrive_once_and_in_order_in_each_direction(ClientTransport transport, int seed)
    {
        await using var host = await Clients.StartHostAsync();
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
}
