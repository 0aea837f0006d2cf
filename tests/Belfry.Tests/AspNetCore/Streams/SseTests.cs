using System.Net;
using System.Text;
using Belfry.Sessions;
using Belfry.Tests.Server;
using Belfry.Tests.Sqlite;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Streams;

public abstract class SseTests(TransportMode carrier)
{
    [Fact]
    public async Task It_opens_with_its_position_and_each_message_has_its_own_as_the_id()
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var start = await host.PushAsync("/kept/a", "0");
        var stream = await StreamClient.OpenAsync(host, "/sse/kept/a");

        var next = await host.PushAsync("/kept/a", "{\"a\":\r\n1}");

        Assert.Equal("text/event-stream", stream.Response.Content.Headers.ContentType!.MediaType);
        Assert.Equal(new("live", start, $$"""{"type":"live","subscription":"/kept/a","position":"{{start}}"}"""), await stream.NextEventAsync());
        Assert.Equal(new(null, next, "{\"a\":  1}"), await stream.NextEventAsync());
    }

    [Theory]
    [InlineData("lastEventId=NEW", null)]
    [InlineData("evs_last_event_id=NEW", null)]
    [InlineData("since=OLD&last=3&lastEventId=NEW", null)]
    [InlineData("lastEventId=OLD&lastEventId=NEW", null)]
    [InlineData("lastEventId=&since=NEW", null)]
    [InlineData("lastEventId=OLD", "NEW")]
    public async Task The_last_event_id_may_be_in_the_URL_where_it_yields_only_to_the_header(string query, string? header)
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var (first, second) = (await host.PushAsync("/kept/a", "1"), await host.PushAsync("/kept/a", "2"));
        await host.PushAsync("/kept/a", "3");

        var stream = await StreamClient.OpenAsync(
            host, $"/sse/kept/a?{query.Replace("OLD", first).Replace("NEW", second)}", header is null ? [] : [("Last-Event-ID", second!)]);

        Assert.Equal("3", await stream.NextDataAsync());
    }

    [Theory]
    [InlineData("1abc-7", "1abc-7")]
    [InlineData("1%0Adata:%20forged%0A%0A", null)]
    public async Task At_a_cap_an_EventSource_gets_a_close_that_keeps_its_id(string sent, string? kept)
    {
        await using var host = await TestHost.StartAsync(carrier, options: options => options.Limits.MaxConnections = 1);
        await StreamClient.OpenAsync(host, "/sse/a");

        var stream = await StreamClient.OpenAsync(host, $"/sse/a?lastEventId={sent}", ("Accept", "text/event-stream"));

        Assert.Equal(HttpStatusCode.OK, stream.Response.StatusCode);
        Assert.Equal(
            new("close", kept, """{"code":1013,"reason":"There would be more connections than limits.maxConnections (1)"}"""),
            await stream.NextEventAsync());
    }

    [Fact]
    public async Task The_last_event_id_overrides_since_and_last()
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var (first, second) = (await host.PushAsync("/kept/a", "1"), await host.PushAsync("/kept/b", "2"));
        var third = await host.PushAsync("/kept/a", "3");

        foreach (var query in new[] { $"since={first}", "last=3" })
        {
            var stream = await StreamClient.OpenAsync(host, $"/sse/kept/*?{query}", ("Last-Event-ID", second!));
            Assert.Equal(("subscribed", second), NameAndId(await stream.NextEventAsync()));
            Assert.Equal(new(null, third, "3"), await stream.NextEventAsync());
            Assert.Equal(("live", third), NameAndId(await stream.NextEventAsync()));
        }
    }

    [Fact]
    public async Task A_gap_is_an_event_whose_id_replaces_the_bad_one()
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var head = await host.PushAsync("/kept/a", "1");

        var stream = await StreamClient.OpenAsync(host, "/sse/kept/a", ("Last-Event-ID", "forged-9"));

        Assert.Equal(("gap", head), NameAndId(await stream.NextEventAsync()));
    }

    [Fact]
    public async Task A_subscription_that_the_server_adds_does_not_move_the_id()
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var stream = await StreamClient.OpenAsync(host, "/sse/kept/a?envelope=true");
        await stream.NextEventAsync();

        await host.Services.GetRequiredService<NodeSubscriptions>().ImposeAsync(host.OpenSessions().Single(), "/other/a", isStanding: false);
        var position = await host.PushAsync("/other/a", "1");

        Assert.Equal(("subscribed", null), NameAndId(await stream.NextEventAsync()));
        Assert.Equal(new(null, null, $$$"""{"channel":"/other/a","data":1,"ext":{"position":"{{{position}}}"}}"""), await stream.NextEventAsync());
    }

    [Theory]
    [InlineData("a\nid: 1\n\nevent: gap\ndata: b", "a\nid: 1\n\nevent: gap\ndata: b")]
    [InlineData("a\rid: 1\r\revent: gap", "a\nid: 1\n\nevent: gap")]
    [InlineData(" a\r\nid: 1\r\n", " a\nid: 1\n")]
    [InlineData("", "")]
    public async Task Published_text_cannot_forge_a_field(string text, string data)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var stream = await StreamClient.OpenAsync(host, "/sse/a");
        await stream.NextEventAsync();

        await host.PushAsync("/a", bodies: new(Stream: new(Encoding.UTF8.GetBytes(text))));

        Assert.Equal(new(null, null, data), await stream.NextEventAsync());
    }

    [Fact]
    public async Task What_it_cannot_show_still_moves_the_id_and_a_close_ends_it_but_is_not_replayed()
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var stream = await StreamClient.OpenAsync(host, "/sse/kept/a");
        var start = (await stream.NextEventAsync()).Id;

        var binary = await host.PushAsync("/kept/a", bodies: new(Stream: new([255])));
        var close = await host.PushAsync("/kept/a", bodies: new(Stream: new([], Close: true)));
        await host.PushAsync("/kept/a", "1");

        Assert.Equal($"id: {binary}\n\nid: {close}\n\nevent: close\ndata: {{\"code\":1000,\"reason\":\"\"}}\n\n", await stream.RestAsync());
        Assert.Equal("1", await (await StreamClient.OpenAsync(host, $"/sse/kept/a?since={start}")).NextDataAsync());
    }

    [Fact]
    public async Task Joins_and_leaves_are_named_events()
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var stream = await StreamClient.OpenAsync(host, "/sse/seen/a?presence=true");
        var self = (await stream.NextEventAsync()).Json.GetProperty("members").EnumerateArray().Single().Text("user");

        (await StreamClient.OpenAsync(host, "/sse/seen/a")).Dispose();

        List<string?> changes = [];
        while (changes.Count < 2 && await stream.NextEventAsync() is var change)
        {
            changes.AddRange(change.Json.Text("user") == self ? [] : [change.Name]);
        }

        Assert.Equal(["join", "leave"], changes);
    }

    [Fact]
    public async Task An_idle_stream_gets_comments_and_an_end_by_the_server_gives_its_reason()
    {
        var time = new FakeTimeProvider();
        await using var host = await TestHost.StartAsync(carrier, time: time);
        var stream = await StreamClient.OpenAsync(host, "/sse/a");
        await stream.NextEventAsync();

        time.Advance(TimeSpan.FromHours(25));
        Assert.Equal(":", await stream.NextLineAsync());
        host.OpenSessions().Single().Close(SessionEnd.TokenExpired);

        Assert.Equal(new("close", null, """{"code":4001,"reason":"The token has expired"}"""), await stream.NextEventAsync());
        Assert.Null(await stream.NextLineAsync());
    }

    [Fact]
    public async Task A_stopping_server_gives_no_status_that_would_make_an_EventSource_give_up()
    {
        await using var host = await TestHost.StartAsync(carrier);
        host.Services.GetRequiredService<NodeState>().BeginStopping();

        var stream = await StreamClient.OpenAsync(host, "/sse/a", ("Accept", "text/event-stream"));

        Assert.Equal(HttpStatusCode.OK, stream.Response.StatusCode);
        Assert.Equal(new("close", null, """{"code":1001,"reason":"The server is stopping"}"""), await stream.NextEventAsync());
    }

    [Fact]
    public async Task Storage_that_is_away_neither_ends_an_EventSource_nor_costs_it_its_position()
    {
        using var folder = new TemporaryFolder();
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules(), belfry: belfry => belfry.UseSqlite(folder.Root));
        var position = await host.PushAsync("/kept/a", "1");
        Sql.Run(folder.PathOf("belfry.db"), "ALTER TABLE namespaces RENAME TO away");

        var stream = await StreamClient.OpenAsync(host, "/sse/kept/a", ("Accept", "text/event-stream"), ("Last-Event-ID", position!));

        Assert.Equal(HttpStatusCode.OK, stream.Response.StatusCode);
        Assert.Equal(new("close", position, """{"code":1011,"reason":"The server cannot use its data folder"}"""), await stream.NextEventAsync());
    }

    [Fact]
    public async Task No_empty_line_comes_before_the_first_id()
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());
        var position = await host.PushAsync("/kept/a", "1");

        var stream = await StreamClient.OpenAsync(host, "/sse/kept/a", ("Last-Event-ID", position!));

        Assert.Equal(("retry: 1000", $"id: {position}"), (await stream.NextLineAsync(), await stream.NextLineAsync()));
    }

    [Theory]
    [InlineData("GET", "/sse/closed", 403)]
    [InlineData("GET", "/stream/open/a?filter=[1]", 400)]
    [InlineData("GET", "/sse/open/a?presence=true", 400)]
    [InlineData("GET", "/poll/closed", 403)]
    [InlineData("GET", "/poll/open/a?timeout=-1", 400)]
    [InlineData("GET", "/poll/seen/a?presence=true", 400)]
    [InlineData("POST", "/sse/open/a", 405)]
    public async Task A_refusal_has_its_status_and_leaves_no_session(string method, string path, int status)
    {
        await using var host = await TestHost.StartAsync(carrier, options: PlainDoors.Rules());

        using var response = await host.Http.SendAsync(new(new HttpMethod(method), path));

        Assert.Equal(status, (int)response.StatusCode);
        Assert.NotEmpty(await response.Content.ReadAsStringAsync());
        Assert.Empty(host.OpenSessions());
    }

    private static (string?, string?) NameAndId(SentEvent sent) => (sent.Name, sent.Id);

    public sealed class Native() : SseTests(TransportMode.Auto);

    public sealed class Portable() : SseTests(TransportMode.Portable);
}
