using System.Net;
using System.Text;
using Belfry.Contract;
using Belfry.Rooms;
using Belfry.Tests.Support;
using Belfry.Tests.Transport;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.Rooms;

public sealed class RoomCompressionTests
{
    [Theory]
    [InlineData(TransportMode.Auto, false)]
    [InlineData(TransportMode.Portable, true)]
    public async Task Sockets_are_sent_the_one_compressed_frame_that_the_message_keeps(TransportMode carrier, bool enveloped)
    {
        await using var host = await TestHost.StartAsync(carrier, options: options => options.WebSocket.Compression = true);
        var (packed, plain) = (await OpenAsync("Sec-WebSocket-Extensions: permessage-deflate"), await OpenAsync());
        var large = new Message("/a", Encoding.UTF8.GetBytes($"\"{new string('x', 1000)}\""));

        await host.PushAsync("/a", "1");
        await host.Services.GetRequiredService<BrokerApi>().PublishAsync(large, Requester.Server);

        Assert.Equal(await plain.ReadFrameAsync(), await packed.ReadFrameAsync());
        Assert.Equal(Frame.Final | Frame.Text, (await plain.ReadFrameAsync()).First);
        var sent = await packed.ReadFrameAsync();
        var before = GC.GetAllocatedBytesForCurrentThread();
        var kept = large.Encode(RoomFrames.FormatFor(enveloped, isCompressed: true));
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal([Frame.Final | Frame.Deflated | Frame.Text, (byte)sent.Payload.Length, .. sent.Payload], kept);

        async Task<RawWebSocket> OpenAsync(params string[] headers)
        {
            var client = host.Own(await RawWebSocket.OpenAsync(IPEndPoint.Parse(host.Url.Authority), $"/ws/a?envelope={enveloped}", headers));
            await (enveloped ? client.ReadFrameAsync() : Task.CompletedTask);
            return client;
        }
    }
}
