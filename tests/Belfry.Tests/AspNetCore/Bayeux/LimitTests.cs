using System.Net;
using System.Net.Sockets;
using System.Text;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Bayeux;

/// <summary>Each limit at its default value.</summary>
public sealed class LimitTests
{
    private const int MiB = 1024 * 1024;
    private const string TooBig = "The message is larger than limits.maxMessageBytes (1048576)";

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public async Task A_body_may_hold_one_MiB_of_json_however_it_is_encoded(bool form, bool chunked)
    {
        await using var host = await TestHost.StartAsync();

        Assert.Equal((HttpStatusCode.OK, """[{"channel":"/a","successful":true}]"""), await PostAsync(MiB));
        Assert.Equal((HttpStatusCode.RequestEntityTooLarge, TooBig), await PostAsync(MiB + 1));

        async Task<(HttpStatusCode, string)> PostAsync(int size)
        {
            // A form triples nearly every byte of this message.
            var json = MessageOf(size);
            using var response = await host.Http.SendAsync(new(HttpMethod.Post, "/faye")
            {
                Content = form ? new StringContent("message=" + Uri.EscapeDataString(json)) : new StringContent(json, Encoding.UTF8, "application/json"),
                Headers = { TransferEncodingChunked = chunked },
            });
            return (response.StatusCode, await response.Content.ReadAsStringAsync());
        }
    }

    [Theory]
    [InlineData("Content-Length: 9000000000\r\n\r\n", 0)]
    [InlineData("Transfer-Encoding: chunked\r\n\r\n7000000\r\n", MiB + 1)]
    public async Task A_huge_body_is_refused_without_waiting_for_its_end(string framing, int sent)
    {
        await using var host = await TestHost.StartAsync();
        using var client = new TcpClient();
        await client.ConnectAsync(IPAddress.Loopback, host.Url.Port).InTime();

        var request = $"POST /faye HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n{framing}{new string(' ', sent)}";
        await client.GetStream().WriteAsync(Encoding.ASCII.GetBytes(request)).InTime();

        using var response = new StreamReader(client.GetStream());
        Assert.StartsWith("HTTP/1.1 413 ", await response.ReadLineAsync().InTime());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_socket_message_may_hold_one_MiB(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var subscriber = await host.SocketAsync().JoinAsync("/a");
        var publisher = await host.SocketAsync();

        (await publisher.CallAsync(MessageOf(MiB))).AssertSuccess();
        await publisher.SendAsync(MessageOf(MiB + 1));

        Assert.Equal((1009, TooBig), await publisher.ClosedAsync());
        await host.Server.PublishAsync("/a", 1);
        Assert.Equal([Wire.Parse(MessageOf(MiB)).Raw("data"), "1"], await subscriber.NextDataAsync(2));
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Data_may_nest_256_deep(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync("/a");

        foreach (var depth in new[] { 257, 400_000 })
        {
            (await client.PublishAsync("/a", Nested(depth))).AssertError("413::The JSON nests deeper than limits.maxJsonDepth (256)");
        }

        (await client.PublishAsync("/a", Nested(256))).AssertSuccess();
        Assert.Equal([Nested(256)], await client.NextDataAsync());

        static string Nested(int depth) => new string('[', depth) + new string(']', depth);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_batch_may_hold_1000_messages(TransportMode carrier)
    {
        const string TooMany = "The batch has more messages than limits.maxBatchMessages (1000)";
        await using var host = await TestHost.StartAsync(carrier);
        var subscriber = await host.Poller().JoinAsync("/a");
        var socket = await host.SocketAsync();

        Assert.Equal(1000, (await host.Poller().ExchangeAsync(Batch(1000))).Length);
        using var response = await host.Poller().SendAsync(Batch(1001));
        Assert.Equal((HttpStatusCode.RequestEntityTooLarge, TooMany), (response.StatusCode, await response.Content.ReadAsStringAsync()));

        await socket.SendAsync(Batch(1000));
        await socket.SendAsync(Batch(1001));
        Assert.Equal((1009, TooMany), await socket.ClosedAsync());
        Assert.Equal(1000, socket.Replies.Count);

        await subscriber.ConnectAsync();
        Assert.Equal(2000, subscriber.Deliveries.Count);

        static string Batch(int count) => $"[{string.Join(',', Enumerable.Repeat("""{"channel":"/a","data":1}""", count))}]";
    }

    [Fact]
    public async Task A_channel_name_may_have_255_bytes()
    {
        const string TooLong = "405::The channel name is longer than limits.maxChannelBytes (255)";
        await using var host = await TestHost.StartAsync();
        var longest = "/" + new string('a', 254);
        var client = await host.Poller().JoinAsync(longest);

        (await client.PublishAsync(longest, "1")).AssertSuccess();
        (await client.PublishAsync(longest + "a", "2")).AssertError(TooLong);
        (await client.SubscribeAsync(longest + "a")).AssertError(TooLong);

        Assert.Equal(["1"], await client.NextDataAsync());
    }

    [Fact]
    public async Task A_session_may_hold_5000_subscriptions()
    {
        const string TooMany = "403::The session would have more than limits.maxSubscriptions (5000)";
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync([.. Enumerable.Range(1, 4999).Select(i => $"/{i}")]);

        (await client.SubscribeAsync("/a", "/b")).AssertError(TooMany);
        (await client.SubscribeAsync("/c", "/c", "/1")).AssertSuccess();
        (await client.SubscribeAsync("/c")).AssertSuccess();
        (await client.SubscribeAsync("/a")).AssertError(TooMany);

        await client.UnsubscribeAsync("/1");
        (await client.SubscribeAsync("/a")).AssertSuccess();
    }

    [Fact]
    public async Task Eight_MiB_may_wait_for_a_session()
    {
        await using var host = await TestHost.StartAsync();
        var under = await host.Poller().JoinAsync("/big");
        var over = await host.Poller().JoinAsync("/big", "/more");

        for (var i = 0; i < 8; i++)
        {
            await host.Server.PublishAsync("/big", new string('x', MiB - 128));
        }

        await host.Server.PublishAsync("/more", new string('x', 1024));

        await under.ConnectAsync();
        Assert.Equal(8, under.Deliveries.Count);
        (await over.ConnectAsync()).AssertError($"401:{over.Id}:Unknown client. Too slow. More than limits.maxQueueBytes (8388608) was waiting");
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_socket_has_30_seconds_to_speak(TransportMode carrier)
    {
        var time = new FakeTimeProvider();
        await using var host = await TestHost.StartAsync(carrier, time);
        var (late, silent, babbling) = (await host.SocketAsync(), await host.SocketAsync(), await host.SocketAsync());
        await Deadline.UntilAsync(() => host.OpenSockets == 3);

        time.Advance(TimeSpan.FromSeconds(29.9));
        await babbling.SendAsync("junk");
        await late.HandshakeAsync();
        time.Advance(TimeSpan.FromSeconds(0.1));

        Assert.Equal((1013, "Nothing was sent within limits.firstMessageTimeout (30 s)"), await silent.ClosedAsync());
        Assert.Equal(1013, (await babbling.ClosedAsync()).Code);
        (await late.ConnectAsync()).AssertSuccess();
    }

    private static string MessageOf(int size) => "{\"channel\":\"/a\",\"data\":\"".PadRight(size - 2, '{') + "\"}";
}
