using System.Net;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Streams;

public sealed class PollTests
{
    [Fact]
    public async Task A_held_poll_gets_the_next_message_with_its_channel_and_position()
    {
        await using var host = await TestHost.StartAsync(options: PlainDoors.Rules());
        var held = await host.HoldPollAsync("/poll/kept/*", ("Origin", "https://app.example"));

        await host.PushAsync("/kept/a", bodies: new(Stream: new("not for polls"u8.ToArray())));
        var position = await host.PushAsync("/kept/鐘 100%", """{"a":1}""");

        using var reply = await held;
        Assert.Equal(("""{"a":1}""", "application/json"), (await reply.Content.ReadAsStringAsync(), reply.Content.Headers.ContentType!.MediaType));
        Assert.Equal((position, "/kept/%E9%90%98%20100%25"), (reply.HeaderText("Belfry-Position"), reply.HeaderText("Belfry-Channel")));
        Assert.Null(reply.HeaderText("Belfry-Recovered"));
        Assert.Equal("Belfry-Position, Belfry-Channel, Belfry-Recovered", reply.HeaderText("Access-Control-Expose-Headers"));
        Assert.Empty(host.OpenSessions());
    }

    [Theory]
    [InlineData(201, "body")]
    [InlineData(304, "")]
    public async Task A_published_response_sets_the_status_and_the_headers_that_are_its_to_set(int status, string body)
    {
        await using var host = await TestHost.StartAsync();
        var held = await host.HoldPollAsync("/poll/a");
        KeyValuePair<string, string>[] headers =
        [
            new("X-Tag", "a"), new("x-tag", "b"), new("Content-Type", "text/csv"), new("grip-hold", "response"), new("Content-Length", "999"),
            new("Transfer-Encoding", "chunked"), new("Belfry-Position", "forged-1"),
        ];

        await host.PushAsync("/a", "1", new(Response: new(status, "As told", headers, "body"u8.ToArray())));

        using var reply = await held;
        Assert.Equal((status, "As told", body), ((int)reply.StatusCode, reply.ReasonPhrase, await reply.Content.ReadAsStringAsync()));
        Assert.Equal(("a, b", "text/csv"), (reply.HeaderText("X-Tag"), reply.Content.Headers.ContentType!.MediaType));
        Assert.All(["Grip-Hold", "Transfer-Encoding", "Belfry-Position"], name => Assert.Null(reply.HeaderText(name)));
    }

    [Theory]
    [InlineData("", 55)]
    [InlineData("?timeout=2", 2)]
    [InlineData("?timeout=99999999999999999999", 55)]
    public async Task It_times_out_with_a_position_that_misses_nothing(string query, int seconds)
    {
        var time = new FakeTimeProvider();
        await using var host = await TestHost.StartAsync(time: time, options: PlainDoors.Rules());
        var held = await host.HoldPollAsync("/poll/kept/a" + query);

        time.Advance(TimeSpan.FromSeconds(seconds));
        using var reply = await held;
        await host.PushAsync("/kept/a", "1");

        Assert.Equal(HttpStatusCode.NoContent, reply.StatusCode);
        Assert.Equal("1", await host.Http.GetStringAsync($"/poll/kept/a?timeout=0&since={reply.HeaderText("Belfry-Position")}"));
    }

    [Fact]
    public async Task Following_the_positions_gives_every_message_once_while_they_keep_coming()
    {
        await using var host = await TestHost.StartAsync(options: PlainDoors.Rules());
        var position = (await host.Http.GetAsync("/poll/kept/*?timeout=0")).HeaderText("Belfry-Position");
        var publishing = Task.Run(async () =>
        {
            for (var i = 0; i < 60; i++)
            {
                await host.PushAsync($"/kept/{i % 3}", $"{i}");
                await Task.Yield();
            }
        });

        for (var i = 0; i < 60; i++)
        {
            using var reply = await host.Http.GetAsync($"/poll/kept/*?since={position}");
            Assert.Equal($"{i}", await reply.Content.ReadAsStringAsync());
            position = reply.HeaderText("Belfry-Position");
        }

        await publishing;
    }

    [Fact]
    public async Task A_gap_is_told_at_once_with_or_without_a_message()
    {
        await using var host = await TestHost.StartAsync(options: PlainDoors.Rules(kept: 1));
        var first = await host.PushAsync("/kept/a", "1");
        await host.PushAsync("/kept/a", "2");
        var head = await host.PushAsync("/kept/a", "3");

        foreach (var (since, body) in new[] { (first, "3"), ("forged", "") })
        {
            using var reply = await host.Http.GetAsync($"/poll/kept/a?since={since}");
            Assert.Equal(("false", head), (reply.HeaderText("Belfry-Recovered"), reply.HeaderText("Belfry-Position")));
            Assert.Equal(body, await reply.Content.ReadAsStringAsync());
        }
    }

    [Fact]
    public async Task A_held_poll_ends_with_its_client_its_token_or_the_server()
    {
        await using var host = await TestHost.StartAsync();
        _ = await host.HoldPollAsync("/poll/a");
        host.Http.CancelPendingRequests();
        await Deadline.UntilAsync(() => host.OpenSessions().Length == 0);

        var expiring = await host.HoldPollAsync("/poll/a");
        host.OpenSessions().Single().Close(SessionEnd.TokenExpired);
        Assert.Equal(HttpStatusCode.Unauthorized, (await expiring).StatusCode);

        var last = await host.HoldPollAsync("/poll/a");
        await host.StopAsync();
        Assert.Equal(HttpStatusCode.NoContent, (await last).StatusCode);
    }
}
