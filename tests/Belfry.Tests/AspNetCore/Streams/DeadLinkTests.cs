using System.Net;
using Belfry.Tests.Support;
using Belfry.Tests.Transport;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Streams;

/// <summary>Belfry's clock stands still here, so only the kernel can end a connection.</summary>
public sealed class DeadLinkTests
{
    [Theory]
    [InlineData("/sse/a", TransportMode.Auto)]
    [InlineData("/stream/a", TransportMode.Portable)]
    public async Task A_stream_whose_client_takes_nothing_gives_up_its_place_under_a_cap(string path, TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, new FakeTimeProvider(), options =>
        {
            options.Limits.MaxConnections = 1;
            (options.WebSocket.PingInterval, options.WebSocket.PingTimeout) = (TimeSpan.FromMilliseconds(400), TimeSpan.FromMilliseconds(200));
        });
        using var client = await RawConnection.ConnectAsync(IPEndPoint.Parse(host.Url.Authority));
        await client.SendAsync($"GET {path} HTTP/1.1\r\nHost: a\r\n\r\n");
        Assert.Equal(200, (await client.ReadResponseAsync()).Status);

        // Loopback loses no packets, so a full window stands in for a link that is gone.
        await host.Server.PublishAsync("/a", new string('x', 1_000_000));

        await Deadline.UntilAsync(() => host.OpenSessions().Length == 0);
        Assert.Equal(HttpStatusCode.OK, (await StreamClient.OpenAsync(host, path)).Response.StatusCode);
    }
}
