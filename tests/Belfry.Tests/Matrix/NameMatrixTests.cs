using System.Net;
using System.Text.Json;
using Belfry.Client;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.AspNetCore.SocketIo;
using Belfry.Tests.Client;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.Matrix;

/// <summary>A name that the broker accepts is the same channel at every door.</summary>
public sealed class NameMatrixTests
{
    private static readonly string[] s_kept = AwkwardNames.Under("/kept/");

    public static TheoryData<ClientTransport> Transports => Clients.AllTransports;

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task A_session_that_sends_ext_belfry_takes_every_name_and_a_stock_one_is_spared(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), options: PlainDoors.Rules());
        var (own, stock) = (await host.ArriveAsync(via), await host.ClientAsync(via).JoinAsync("/kept/**"));
        (await own.SubscribeAsync("/kept/**")).AssertSuccess();

        foreach (var name in s_kept)
        {
            (await own.PublishWithAsync(name, 1, new { })).AssertSuccess();
            Assert.Equal(name, (await own.NextDeliveryAsync()).Text("channel"));
        }

        Assert.Equal("/kept/a/b", (await stock.NextDeliveryAsync()).Text("channel"));
        Assert.Equal("/kept/a~2Eb", (await stock.NextDeliveryAsync()).Text("channel"));
        (await stock.SubscribeAsync("/kept/v1.2")).AssertError("405:/kept/v1.2:Invalid channel");
        (await stock.PublishAsync("/kept/v1.2", "1")).AssertError("405:/kept/v1.2:Invalid channel");
        (await own.SubscribeAsync("/kept/*/a.b")).AssertError("405:/kept/*/a.b:Invalid channel");
        (await own.PublishAsync("kept.a", "1")).AssertError("405:kept.a:Invalid channel");
    }

    [Fact]
    public async Task A_publish_that_outlives_its_session_is_not_refused_for_its_name()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.ArriveAsync(Via.LongPolling);
        await client.DisconnectAsync();

        (await client.PublishAsync("/v1.2", "1")).AssertSuccess();
        (await client.CallAsync("""{"channel":"/v1.2","data":1,"ext":{"belfry":1}}""")).AssertSuccess();
        (await client.CallAsync("""{"channel":"/v1.2","data":1}""")).AssertError("405:/v1.2:Invalid channel");
    }

    [Theory, MemberData(nameof(Transports))]
    public async Task The_dotnet_client_hears_every_name_live_and_replayed(ClientTransport transport)
    {
        await using var host = await Clients.StartHostAsync(belfry: transport.Door());
        await using var client = Clients.To(host.Url, transport);
        var readers = await Task.WhenAll(s_kept.Select(name => client.ReadAsync(name)));

        await Task.WhenAll(s_kept.Select((name, index) => client.PublishAsync(name, index))).InTime();

        await Task.WhenAll(readers.Select((reader, index) => reader.ExpectRangeAsync(index, 1)));
        var replayed = await (await client.SubscribeAsync<int>("/kept/**", new ClientSubscriptionOptions { Last = 100 }).InTime()).FirstAsync(s_kept.Length);
        Assert.Equal(s_kept, replayed.Select(message => message.Channel));
        var refused = await Assert.ThrowsAsync<RefusedException>(() => client.SubscribeAsync<int>("/shut/a:b").InTime());
        Assert.Equal((403, "/shut/a:b", "Forbidden channel. No rule covers it"), (refused.Code, refused.Subject, refused.Reason));
    }

    [Theory, InlineData(SocketIoLink.Socket, 4), InlineData(SocketIoLink.Polling, 3)]
    public async Task A_socket_io_client_hears_every_name_as_its_event(SocketIoLink link, int version)
    {
        await using var host = await ChannelHost.StartAsync();
        var client = await SocketIoWire.ConnectAsync(host, link, version);
        foreach (var name in s_kept)
        {
            await client.SubscribeAsync(name);
            await client.PublishAsync(name, "1");
            Assert.Equal(name, (await client.NextAsync()).Data[0].GetString());
        }
    }

    [Fact]
    public async Task Presence_is_told_on_every_name()
    {
        await using var host = await ApiCalls.StartAsync(options: PlainDoors.Rules());
        var (ann, bob) = (await host.ArriveAsync(Via.NativeSocket, "ann"), await host.ArriveAsync(Via.NativeSocket, "bob"));
        foreach (var name in AwkwardNames.All.Where(name => !name.Contains('/')).Select(name => "/seen/" + name))
        {
            (await ann.SubscribeWithAsync(name, new { presence = true })).AssertSuccess();
            (await bob.SubscribeAsync(name)).AssertSuccess();

            var join = await ann.NextDeliveryAsync();
            Assert.Equal((name, "join"), (join.Text("channel"), join.Ext("presence")));
        }
    }

    [Fact]
    public async Task A_percent_encoded_name_is_the_same_channel_in_every_url()
    {
        await using var host = await ApiCalls.StartAsync(options: PlainDoors.Rules());
        foreach (var (index, name) in s_kept.Index())
        {
            (await host.PublishItemsAsync($$$"""{"channel":{{{JsonSerializer.Serialize(name)}}},"json-object":{{{index}}}}""")).AssertOk();
        }

        foreach (var (index, name) in s_kept.Index())
        {
            var whole = Uri.EscapeDataString(name);
            var bySegment = whole.Replace("%2F", "/", StringComparison.Ordinal);
            string[] paths = name.Split('/').Any(segment => segment is "." or "..") ? ["/" + whole] : ["/" + whole, bySegment];
            foreach (var path in paths)
            {
                Assert.Equal(name, (await host.CallAsync($"POST /publish{path}", $"{index}")).AssertOk().Json.Text("channel"));
                using var room = await RoomClient.OpenAsync(host, $"/ws{path}?last=1");
                using var events = await StreamClient.OpenAsync(host, $"/sse{path}?last=1");
                using var bytes = await StreamClient.OpenAsync(host, $"/stream{path}?last=1");
                using var poll = await host.GetAsync($"/poll{path}?last=1", HttpCompletionOption.ResponseContentRead).InTime();
                string?[] heard = [await room.NextTextAsync(), await events.NextDataAsync(), await bytes.NextLineAsync(), await poll.Content.ReadAsStringAsync()];
                Assert.All(heard, data => Assert.Equal((path, $"{index}"), (path, data?.Trim())));
            }

            var history = await host.CallAsync($"GET /control/history?channel={whole}");
            Assert.Equal(Enumerable.Repeat($"{index}", paths.Length + 1), history.Json.GetProperty("messages").EnumerateArray().Data());
        }
    }

    [Theory]
    [InlineData("/sse/open/a/../b", "/open/b")]
    [InlineData("/other/../sse/open/%2E/b%2Fc", "/open/b/c")]
    [InlineData("/sse/open/z%FCrich", "/open/z%FCrich")]
    [InlineData("/sse/open%2Fz%FCrich", "/open/z%FCrich")]
    public async Task Dot_segments_are_resolved_and_bytes_that_are_not_text_stay_as_written(string path, string channel)
    {
        await using var host = await TestHost.StartAsync();
        var url = new Uri($"http://{host.Url.Authority}{path}", new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true });
        using var response = await host.Http.GetAsync(url, HttpCompletionOption.ResponseHeadersRead).InTime();
        using var events = new StreamReader(await response.EnsureSuccessStatusCode().Content.ReadAsStreamAsync());

        await host.Server.PublishAsync(channel, 7);

        while (await events.ReadLineAsync().InTime() is var line and not "data: 7")
        {
            Assert.NotNull(line);
        }
    }

    [Fact]
    public async Task A_route_value_names_the_same_channel_but_never_adds_a_segment()
    {
        await using var host = await TestHost.StartAsync(app: app => app.MapRoom("/chat/{room}", "/rooms/{room}"));
        foreach (var name in AwkwardNames.All.Where(name => !name.Contains('/') && name is not ("." or "..")))
        {
            using var room = await RoomClient.OpenAsync(host, "/chat/" + Uri.EscapeDataString(name));
            await host.Server.PublishAsync("/rooms/" + name, 1);
            Assert.Equal("1", await room.NextTextAsync());
        }

        using var slashed = await RoomClient.OpenAsync(host, "/chat/a%2Fb");
        await host.Server.PublishAsync("/rooms/a/b", 1);
        await host.Server.PublishAsync("/rooms/a%2Fb", 2);
        Assert.Equal("2", await slashed.NextTextAsync());
    }

    [Fact]
    public async Task Notify_takes_every_name_in_a_json_list_and_splits_a_plain_list_however_it_is_encoded()
    {
        await using var host = await ApiCalls.StartAsync(options: PlainDoors.Rules());
        var heard = await host.Server.SubscribeAsync<JsonElement>("/kept/**");

        (await NotifyAsync("/kept/1,kept/2")).AssertOk();
        (await NotifyAsync("/kept/3, /kept/4 ")).AssertOk();
        (await NotifyAsync(JsonSerializer.Serialize(s_kept))).AssertOk();

        string[] expected = ["/kept/1", "/kept/2", "/kept/3", "/kept/4", .. s_kept];
        Assert.Equal(expected, (await heard.FirstAsync(expected.Length)).Select(message => message.Channel));

        Task<ApiReply> NotifyAsync(string list) =>
            host.CallAsync($"POST /control/notify?method=channels:{Uri.EscapeDataString(list)}", """{"event":"e","attributes":{}}""");
    }
}
