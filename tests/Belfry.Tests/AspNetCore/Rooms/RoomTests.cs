using System.Net;
using System.Net.WebSockets;
using System.Security.Cryptography;
using System.Text;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Rooms;

public sealed class RoomTests
{
    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Frames_reach_everyone_in_the_room_unchanged(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var (sender, other) = (await RoomClient.OpenAsync(host, "/ws/a/b"), await RoomClient.OpenAsync(host, "/ws/a%2Fb"));
        string[] texts = ["hello", "", " {\"a\":\n1.0} ", "\"quoted\"", "{broken}", "鐘 \"\\\0\r\n🔔", new('x', 70_000)];
        var bytes = RandomNumberGenerator.GetBytes(300);

        await sender.SendAsync(texts);
        await sender.SendAsync(bytes);

        foreach (var client in new[] { sender, other })
        {
            Assert.Equal(texts, await client.NextTextsAsync(texts.Length));
            Assert.Equal(bytes, await client.NextBinaryAsync());
        }
    }

    [Theory]
    [InlineData("hello", "\"hello\"")]
    [InlineData("12:30", "\"12:30\"")]
    [InlineData("1-2", "\"1-2\"")]
    [InlineData("nullable", "\"nullable\"")]
    [InlineData("-1.5e3", "-1.5e3")]
    [InlineData("7", "7")]
    [InlineData("true", "true")]
    [InlineData("\tnull ", "\tnull ")]
    [InlineData("[1]", "[1]")]
    public async Task Other_doors_get_text_as_Json_if_it_is_and_else_as_a_string(string text, string data)
    {
        await using var host = await TestHost.StartAsync();
        var stream = await StreamClient.OpenAsync(host, "/stream/a");

        await (await RoomClient.OpenAsync(host, "/ws/a")).SendAsync(text);

        Assert.Equal(data, await stream.NextLineAsync());
    }

    [Theory]
    [InlineData(TransportMode.Auto, false)]
    [InlineData(TransportMode.Auto, true)]
    [InlineData(TransportMode.Portable, true)]
    public async Task A_burst_arrives_whole_and_in_order_with_and_without_compression(TransportMode carrier, bool compressed)
    {
        await using var host = await TestHost.StartAsync(carrier, options: options => options.WebSocket.Compression = true);
        var clients = await Task.WhenAll(Enumerable.Range(0, 7).Select(_ =>
            RoomClient.OpenAsync(host, "/ws/a", options => options.DangerousDeflateOptions = compressed ? new() : null)));
        var texts = Enumerable.Range(0, 1000).Select(i => $"{i} {new string('x', i % 400)}").ToArray();

        await clients[0].SendAsync(texts);

        Assert.All(await Task.WhenAll(clients.Select(client => client.NextTextsAsync(texts.Length))), heard => Assert.Equal(texts, heard));
    }

    [Fact]
    public async Task Without_echo_the_sender_hears_only_the_others()
    {
        await using var host = await TestHost.StartAsync();
        var (quiet, other) = (await RoomClient.OpenAsync(host, "/ws/a?echo=false"), await RoomClient.OpenAsync(host, "/ws/a"));

        await quiet.SendAsync("mine");
        await quiet.SendAsync(new byte[] { 1 });
        Assert.Equal("mine", await other.NextTextAsync());
        Assert.Equal([1], await other.NextBinaryAsync());
        await other.SendAsync("theirs");

        Assert.Equal("theirs", await quiet.NextTextAsync());
    }

    [Fact]
    public async Task A_wildcard_listens_and_cannot_publish()
    {
        await using var host = await TestHost.StartAsync();
        var client = await RoomClient.OpenAsync(host, "/ws/a/*?filter=" + Uri.EscapeDataString("""{"n":[2]}"""));

        await host.PushAsync("/a/one", """{"n":1}""");
        await host.PushAsync("/a/two", """{"n":2}""");
        Assert.Equal("""{"n":2}""", await client.NextTextAsync());
        await client.SendAsync("hello");

        Assert.Equal((1008, "Invalid channel: /a/*"), await client.ClosedAsync());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_published_close_comes_after_what_was_before_it_and_nothing_follows(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var client = await RoomClient.OpenAsync(host, "/ws/kept/a");

        await host.PushAsync("/kept/a", bodies: new(Stream: new("not for sockets"u8.ToArray())));
        await host.PushAsync("/kept/a", bodies: new(new SocketBody(SocketFrame.Ping, [])));
        await host.PushAsync("/kept/a", "1", new(new SocketBody(SocketFrame.Text, "own"u8.ToArray())));
        await host.PushAsync("/kept/a", bodies: new(new SocketBody(SocketFrame.Close, "done"u8.ToArray(), 4321)));
        await host.PushAsync("/kept/a", "2");

        Assert.Equal("own", await client.NextTextAsync());
        Assert.Equal((4321, "done"), await client.ClosedAsync());
        Assert.Equal(["own", "2"], await (await RoomClient.OpenAsync(host, "/ws/kept/a?last=10")).NextTextsAsync(2));
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Envelopes_give_the_channel_and_a_position_that_resumes(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var client = await RoomClient.OpenAsync(host, "/ws/kept/*?envelope=true");
        var opening = (await client.NextJsonAsync()).GetProperty("data");
        Assert.Equal(("live", "/kept/*"), (opening.Text("type"), opening.Text("subscription")));

        var first = await host.PushAsync("/kept/a", "1");
        var second = await host.PushAsync("/kept/b", bodies: new(new SocketBody(SocketFrame.Binary, [1, 2, 255])));
        var third = await host.PushAsync("/kept/b", "3", new(new SocketBody(SocketFrame.Text, "three"u8.ToArray())));

        (await client.NextJsonAsync()).AssertIs($$$"""{"channel":"/kept/a","data":1,"ext":{"position":"{{{first}}}"}}""");
        (await client.NextJsonAsync()).AssertIs($$$"""{"channel":"/kept/b","binary":"AQL/","ext":{"position":"{{{second}}}"}}""");
        (await client.NextJsonAsync()).AssertIs($$$"""{"channel":"/kept/b","data":3,"text":"three","ext":{"position":"{{{third}}}"}}""");

        var resumed = await RoomClient.OpenAsync(host, $"/ws/kept/*?envelope=true&since={second}");
        Assert.Equal("subscribed", (await resumed.NextJsonAsync()).GetProperty("data").Text("type"));
        Assert.Equal("3", (await resumed.NextJsonAsync()).Raw("data"));
        (await resumed.NextJsonAsync()).GetProperty("data").AssertIs($$"""{"type":"live","subscription":"/kept/*","position":"{{third}}"}""");
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_gap_closes_a_plain_room_and_is_a_notice_in_an_enveloped_one(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules(kept: 1));
        var (first, second) = (await host.PushAsync("/kept/a", "1"), await host.PushAsync("/kept/a", "2"));
        await host.PushAsync("/kept/a", "3");

        Assert.Equal("3", await (await RoomClient.OpenAsync(host, $"/ws/kept/a?since={second}")).NextTextAsync());
        foreach (var since in new[] { first, "forged" })
        {
            Assert.Equal(4002, (await (await RoomClient.OpenAsync(host, $"/ws/kept/a?since={since}")).ClosedAsync()).Code);
            var enveloped = await RoomClient.OpenAsync(host, $"/ws/kept/a?envelope=true&since={since}");
            Assert.Equal("gap", (await enveloped.NextJsonAsync()).GetProperty("data").Text("type"));
        }
    }

    [Fact]
    public async Task A_gap_in_mid_replay_closes_a_plain_room_before_anything_beyond_it()
    {
        var gate = new Gate();
        await using var host = await TestHost.StartAsync(
            options: PlainDoors.Rules(kept: 20) + (options => options.Limits.MaxQueueBytes = 32 * 1024),
            belfry: belfry => belfry.OnOutgoing(async _ => await gate.PassAsync()));
        var texts = Enumerable.Range(0, 60).Select(i => $"\"{i,1000}\"").ToArray();
        await Task.WhenAll(texts[..20].Select(text => host.PushAsync("/kept/a", text)));
        var client = await RoomClient.OpenAsync(host, "/ws/kept/a?last=20");
        await gate.ReachedAsync();

        await Task.WhenAll(texts[20..].Select(text => host.PushAsync("/kept/a", text)));
        gate.Open();

        List<string> heard = [];
        while (await client.NextAsync() is (WebSocketMessageType.Text, var bytes))
        {
            heard.Add(Encoding.UTF8.GetString(bytes));
        }

        Assert.Equal(texts[..heard.Count], heard);
        Assert.Equal(4002, (int?)client.Socket.CloseStatus);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_socket_that_does_not_read_is_told_so_and_costs_the_others_nothing(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, options: options => options.Limits.MaxQueueBytes = 256 * 1024);
        var (stalled, reading) = (await RoomClient.OpenAsync(host, "/ws/a"), await RoomClient.OpenAsync(host, "/ws/a"));

        for (var sent = 0; host.OpenSessions().Length == 2; sent++)
        {
            Assert.True(sent < 2000, "The stalled socket was never ended.");
            await reading.SendAsync(new byte[50_000]);
            await reading.NextBinaryAsync();
        }

        Assert.Equal(1013, (await stalled.ClosedAsync(skipMessages: true)).Code);
    }

    [Fact]
    public async Task Presence_gives_the_members_and_then_each_change()
    {
        await using var host = await TestHost.StartAsync(options: PlainDoors.Rules());
        var watcher = await RoomClient.OpenAsync(host, "/ws/seen/a?presence=true");
        Assert.Equal(1, (await watcher.NextJsonAsync()).GetProperty("data").GetProperty("members").GetArrayLength());
        var self = $"anonymous:{host.OpenSessions().Single().PublicId}";

        await (await RoomClient.OpenAsync(host, "/ws/seen/a")).CloseAsync();

        List<string?> changes = [];
        while (changes.Count < 2 && await watcher.NextJsonAsync() is var change)
        {
            changes.AddRange(change.GetProperty("data").Text("user") == self ? [] : [change.GetProperty("ext").Text("presence")]);
        }

        Assert.Equal(["join", "leave"], changes);
    }

    [Theory]
    [InlineData("/ws/closed", "Forbidden channel. No rule covers it: /closed")]
    [InlineData("/ws/", "Invalid channel: /")]
    [InlineData("/ws/open/a?filter=%7B", "filter must be JSON")]
    [InlineData("/ws/open/a?echo=maybe", "echo must be true or false")]
    [InlineData("/ws/open/a?last=-1", "last must be a whole number that is not negative")]
    public async Task A_refused_socket_is_closed_with_the_cause_and_leaves_no_session(string path, string cause)
    {
        await using var host = await TestHost.StartAsync(options: PlainDoors.Rules());

        Assert.Equal((1008, cause), await (await RoomClient.OpenAsync(host, path)).ClosedAsync());
        Assert.Empty(host.OpenSessions());
    }

    [Fact]
    public async Task A_refused_frame_closes_its_socket_and_is_not_published()
    {
        await using var host = await TestHost.StartAsync(options: PlainDoors.Rules());
        var (sender, other) = (await RoomClient.OpenAsync(host, "/ws/other/a"), await RoomClient.OpenAsync(host, "/ws/other/a"));

        await sender.SendAsync("hello");

        Assert.Equal((1008, "Forbidden channel. Its rule leaves this to the server: /other/a"), await sender.ClosedAsync());
        await host.PushAsync("/other/a", "1");
        Assert.Equal("1", await other.NextTextAsync());
    }

    [Fact]
    public async Task A_channel_token_in_the_query_lets_a_socket_listen_and_publish()
    {
        await using var host = await TestHost.StartAsync(options: options => options.ChannelTokens = new() { Secret = "the channel secret" });
        var token = Convert.ToHexStringLower(HMACSHA256.HashData("the channel secret"u8, "ann"u8));
        var client = await RoomClient.OpenAsync(host, $"/ws/ann?auth_token={token}");

        await client.SendAsync("hello");

        Assert.Equal("hello", await client.NextTextAsync());
        Assert.Equal(1008, (await (await RoomClient.OpenAsync(host, $"/ws/bob?auth_token={token}")).ClosedAsync()).Code);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task No_session_outlives_a_failed_upgrade_or_a_cut_link(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);

        using var plain = await host.Http.GetAsync("/ws/a");
        using var broken = await host.GetAsync(
            "/ws/a", default, ("Connection", "Upgrade"), ("Upgrade", "websocket"), ("Sec-WebSocket-Version", "13"), ("Sec-WebSocket-Key", "short"));
        (await RoomClient.OpenAsync(host, "/ws/a")).Socket.Abort();

        Assert.Equal((HttpStatusCode.UpgradeRequired, HttpStatusCode.BadRequest), (plain.StatusCode, broken.StatusCode));
        await Deadline.UntilAsync(() => host.OpenSessions().Length == 0);
    }

    [Fact]
    public async Task An_idle_room_socket_keeps_no_request_on_the_native_carrier()
    {
        await using var host = await TestHost.StartAsync();
        var client = await RoomClient.OpenAsync(host, "/ws/a", options => Array.ForEach(["chat", "other"], options.AddSubProtocol));

        Assert.Equal("chat", client.Socket.SubProtocol);
        await Deadline.UntilAsync(() => host.OpenRequests == (OperatingSystem.IsLinux() ? 0 : 1));
        Assert.Single(host.OpenSessions());
    }

    [Fact]
    public async Task Each_end_by_the_server_is_told_with_its_code()
    {
        await using var host = await TestHost.StartAsync();
        var expiring = await RoomClient.OpenAsync(host, "/ws/a");
        host.OpenSessions().Single().Close(SessionEnd.TokenExpired);
        Assert.Equal((4001, "The token has expired"), await expiring.ClosedAsync());

        var withdrawn = await RoomClient.OpenAsync(host, "/ws/a");
        host.OpenSessions().Single().Withdraw("/a");
        Assert.Equal((1008, "The server ended the subscription"), await withdrawn.ClosedAsync());

        var last = await RoomClient.OpenAsync(host, "/ws/a");
        await host.PushAsync("/a", "1");
        var stopping = host.StopAsync();
        Assert.Equal("1", await last.NextTextAsync());
        Assert.Equal(1001, (await last.ClosedAsync()).Code);
        await stopping;
    }
}
