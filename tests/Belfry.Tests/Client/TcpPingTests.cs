using System.Net;
using System.Net.Sockets;
using Belfry.Client;
using Belfry.Tests.AspNetCore.Tcp;
using Belfry.Tests.Support;

namespace Belfry.Tests.Client;

public sealed class TcpPingTests
{
    [Fact]
    public async Task Pings_keep_an_interval_that_is_shorter_than_their_timeout()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        await using var client = new BelfryClient(
            $"tcp://{listener.LocalEndpoint}",
            new BelfryClientOptions { PingInterval = TimeSpan.FromMilliseconds(10), PingTimeout = TimeSpan.FromDays(1) });
        _ = client.ConnectAsync();
        using var server = new RawTcpClient(new NetworkStream(await listener.AcceptSocketAsync().InTime(), ownsSocket: true));
        await server.Stream.ReadExactlyAsync(new byte[4]).InTime();

        List<int> types = [];
        while (types.Count < 4)
        {
            types.Add((await server.NextFrameAsync()).Type);
        }

        Assert.InRange(types.Count(type => type == 2), 3, 4);
    }
}
