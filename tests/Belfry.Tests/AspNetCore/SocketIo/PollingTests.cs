using System.Net;
using System.Text;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.SocketIo;

public sealed class PollingTests
{
    private const string BadRequest = """{"code":3,"message":"Bad request"}""";
    private const string Head = """451-["/open/a",["é",{"_placeholder":true,"num":0}]]""";

    [Theory, InlineData(3, "1:1"), InlineData(4, "1")]
    public async Task A_second_poll_is_refused_and_ends_the_connection(int version, string close)
    {
        await using var host = await ChannelHost.StartAsync();
        var engine = (await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling, version)).Engine;

        var answers = await Task.WhenAll(engine.RequestAsync(HttpMethod.Get), engine.RequestAsync(HttpMethod.Get));

        Assert.Equal([(HttpStatusCode.OK, close), (HttpStatusCode.BadRequest, BadRequest)], answers.OrderBy(answer => answer.Status));
        await host.EmptyAsync();
    }

    [Fact]
    public async Task A_second_post_is_refused_and_ends_the_connection()
    {
        var gate = new Gate();
        await using var host = await ChannelHost.StartAsync(belfry: belfry =>
            belfry.OnIncoming(context => context.Channel == "/open/slow" ? new(gate.PassAsync()) : default));
        var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling);
        var first = client.Engine.PostAsync("""42["/open/slow",1]""");
        await gate.ReachedAsync();

        Assert.Equal((HttpStatusCode.BadRequest, BadRequest), await client.Engine.PostAsync("""42["/open/a",2]"""));

        gate.Open();
        await first;
        Assert.Empty(await client.ClosedAsync());
        await host.EmptyAsync();
    }

    [Theory, ClassData(typeof(PollingAndCarriers))]
    public async Task A_message_may_have_the_most_bytes_and_no_more(SocketIoLink link, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier, options: options => options.Limits.MaxMessageBytes = 1000);
        var client = await SocketIoWire.ConnectAsync(host, link);
        static string Packet(int bytes) => """421["/open/a",""".PadRight(bytes - 2) + "1]";

        await client.Engine.SendAsync(Packet(1000));
        Assert.Equal("""431[{"ok":true}]""", await client.NextTextAsync());
        var (status, body) = await client.Engine.TrySendAsync([new(Packet(1001))]);

        await client.AssertClosedAsync(1009);
        Assert.Equal(link == SocketIoLink.Polling ? HttpStatusCode.RequestEntityTooLarge : HttpStatusCode.OK, status);
        Assert.Contains("limits.maxMessageBytes (1000)", client.Engine.Socket?.CloseStatusDescription ?? body);
    }

    [Theory, InlineData(3), InlineData(4)]
    public async Task A_poll_holds_at_most_sixteen_packets_and_the_rest_follow_in_order(int version)
    {
        await using var host = await ChannelHost.StartAsync();
        var client = await host.ListenAsync("/open/a", SocketIoLink.Polling, version);
        foreach (var number in Enumerable.Range(0, 12))
        {
            await host.PushAsync("/open/a", $$"""[{"$binary":"{{Convert.ToBase64String([(byte)number])}}"},{"$binary":""}]""");
        }

        EngineIoPacket[][] polls = [await client.Engine.PollAsync(), await client.Engine.PollAsync(), await client.Engine.PollAsync()];

        Assert.Equal([16, 16, 4], polls.Select(poll => poll.Length));
        Assert.All(polls.SelectMany(poll => poll).Chunk(3), (packets, number) =>
        {
            Assert.StartsWith("452-", packets[0].Text);
            Assert.Equal([[(byte)number], []], packets[1..].Select(packet => packet.Bytes));
        });
    }

    [Fact]
    public async Task Version_3_counts_lengths_in_utf16_units_both_ways()
    {
        await using var host = await ChannelHost.StartAsync();
        var engine = (await host.ListenAsync("/open/a", SocketIoLink.Polling, version: 3)).Engine;
        const string Body = """20:42["/open/a","é€😀"]19:42["/open/a","3:4"]""";

        Assert.Equal((HttpStatusCode.OK, "ok"), await engine.PostAsync(Body));

        Assert.Equal((HttpStatusCode.OK, Body), await engine.RequestAsync(HttpMethod.Get));
    }

    [Fact]
    public async Task Version_3_takes_a_browsers_binary_post()
    {
        await using var host = await ChannelHost.StartAsync();
        var client = await host.ListenAsync("/open/a", SocketIoLink.Polling, version: 3);

        var answer = await PostBinaryAsync(client, [0, 5, 2, 255, .. Encoding.UTF8.GetBytes(Head), 1, 4, 255, 4, 255, 0, 30]);

        Assert.Equal((HttpStatusCode.OK, "ok"), answer);
        var heard = await client.NextAsync();
        Assert.Equal(Head, heard.Text);
        Assert.Equal([[255, 0, 30]], heard.Attachments);
    }

    [Fact]
    public async Task Version_3_is_given_attachments_in_the_binary_form_unless_its_handshake_asked_for_base64()
    {
        await using var host = await ChannelHost.StartAsync();
        var client = await SocketIoWire.OpenAsync(new EngineIoWire(host, 3) { AsksForBase64 = false }, SocketIoLink.Polling);
        await client.JoinAsync();
        await client.SubscribeAsync("/open/a");
        await host.PushAsync("/open/a", "\":b4\"");
        Assert.Equal("""42["/open/a",":b4"]""", await client.NextTextAsync());

        await host.PushAsync("/open/a", """["é",{"$binary":"/wAe"}]""");
        using var poll = await host.Http.GetAsync(client.Engine.Url());

        Assert.Equal("application/octet-stream", poll.Content.Headers.ContentType?.ToString());
        Assert.Equal([0, 5, 2, 255, .. Encoding.UTF8.GetBytes(Head), 1, 4, 255, 4, 255, 0, 30], await poll.Content.ReadAsByteArrayAsync());
    }

    [Fact]
    public async Task A_malformed_body_is_refused_and_ends_the_connection()
    {
        await using var host = await ChannelHost.StartAsync();
        (int Version, string Body)[] texts = [(4, ""), (4, "6\u001e"), (4, "b!"), (3, "2"), (3, "2:2"), (3, "-1:2"), (3, "1:22"), (3, "99999999999:2")];
        (int Version, byte[] Body)[] binaries =
            [(4, [0, 1, 255, 54]), (3, [2, 1, 255, 54]), (3, [0, 255, 54]), (3, [0, 10, 255, 54]), (3, [0, 2, 255, 54]), (3, [0, 1]), (3, [0, 2, 255, 50, 200])];

        foreach (var (version, body) in texts)
        {
            var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling, version);
            Assert.Equal((body, (HttpStatusCode.BadRequest, BadRequest)), (body, await client.Engine.PostAsync(body)));
        }

        foreach (var (version, body) in binaries)
        {
            var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling, version);
            Assert.Equal((HttpStatusCode.BadRequest, BadRequest), await PostBinaryAsync(client, body));
        }

        await host.EmptyAsync();
    }

    [Fact]
    public async Task A_goodbye_or_a_dropped_poll_ends_the_connection_at_once()
    {
        await using var host = await ChannelHost.StartAsync(time: new());
        var (leaving, dropping) = (await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling), await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling));
        await leaving.Engine.SendAsync("1");
        await Deadline.UntilAsync(() => host.OpenRequests == 0);
        var poll = dropping.Engine.PollAsync();
        await Deadline.UntilAsync(() => host.OpenRequests == 1);

        dropping.Engine.Dispose();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => poll);
        await host.EmptyAsync();
    }

    private static Task<(HttpStatusCode, string)> PostBinaryAsync(SocketIoWire client, byte[] body) =>
        client.Engine.RequestAsync(HttpMethod.Post, new ByteArrayContent(body) { Headers = { ContentType = new("application/octet-stream") } });
}
