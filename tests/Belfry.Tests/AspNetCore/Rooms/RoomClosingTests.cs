using System.Net;
using Belfry.Tests.Support;
using Belfry.Tests.Transport;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.AspNetCore.Rooms;

/// <summary>A room's session ends as its socket begins to close, and that must not turn the socket's reason into a normal close.</summary>
public sealed class RoomClosingTests
{
    [Theory]
    [InlineData(TransportMode.Auto, "/ws/a")]
    [InlineData(TransportMode.Portable, "/ws/a")]
    [InlineData(TransportMode.Auto, "/handled")]
    [InlineData(TransportMode.Portable, "/handled")]
    public async Task A_close_is_answered_with_its_own_code_and_a_bad_frame_with_its_fault(TransportMode carrier, string path)
    {
        await using var host = await TestHost.StartAsync(carrier, options: options => options.Limits.MaxMessageBytes = 2048, app: app =>
        {
            app.MapBelfry();
            app.MapSocket("/handled", async socket =>
            {
                await foreach (var message in socket)
                {
                    await socket.SendAsync(message);
                }
            });
        });
        (Frame Sent, int Code, string Reason)[] cases =
        [
            (Frame.OfClose(4001, "bye"), 4001, ""),
            (Frame.OfClose(1), 1002, "The close code is not valid"),
            (new(Frame.Final | Frame.Text, [0xff]), 1007, "The text is not valid UTF-8"),
            (Frame.OfBinary(new byte[3000]), 1009, "The message is larger than limits.maxMessageBytes (2048)"),
        ];

        foreach (var (sent, code, reason) in cases)
        {
            using var client = await RawWebSocket.OpenAsync(IPEndPoint.Parse(host.Url.Authority), path);
            await client.SendAsync(sent);
            Assert.Equal((code, reason), await client.ReadCloseAsync());
        }

        await Deadline.UntilAsync(() => host.OpenSessions().Length == 0);
    }
}
