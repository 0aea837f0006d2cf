using System.Net;
using Belfry.Tests.Redis;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using static Belfry.Tests.Razor.NoteSite;

namespace Belfry.Tests.Razor;

public sealed class SignatureTests
{
    private const string Refused = "403::The signature is missing or is for another channel";

    [Theory]
    [InlineData("a catch-all rule")]
    [InlineData("open to everyone")]
    [InlineData("open to this machine")]
    public async Task A_signature_opens_its_own_name_alone_on_a_host_that_is_otherwise_open(string how)
    {
        await using var host = await StartAsync(belfry => _ = how switch
        {
            "open to everyone" => belfry.OpenToEveryone(),
            "open to this machine" => belfry.OpenToThisMachine(),
            _ => belfry.AddChannel(new() { Match = "/**", Subscribe = AllowedTo.Anyone, Publish = AllowedTo.Anyone }),
        });
        var (channel, signature, _, _) = await host.PageAsync(Board("a"));
        var client = await host.SocketAsync().JoinAsync("/**");

        foreach (var other in new[] { "/live-html/notes/b", "/live-html/note/a", "/live-html/notes/*", "/live-html/**" })
        {
            (await client.SubscribeWithAsync(other, new { signature })).AssertError(Refused);
        }

        (await client.SubscribeAsync(channel)).AssertError(Refused);
        (await client.SubscribeWithAsync(channel, new { signature = 7 })).AssertError(Refused);
        Assert.False((await client.SubscribeAsync(channel, "/other")).Succeeded());
        Assert.False((await client.PublishWithAsync(channel, new { html = "<p>" }, new { signature })).Succeeded());
        Assert.Equal(HttpStatusCode.Forbidden, (await host.Http.GetAsync($"/sse{channel}")).StatusCode);

        await host.Live().CreatedAsync(new Note(1));
        (await (await host.SocketAsync().JoinAsync()).PublishAsync("/other", "\"last\"")).AssertSuccess();
        Assert.Equal(["\"last\""], await client.NextDataAsync());
    }

    [Theory]
    [InlineData(Audience.ThisMachine, "open to its own machine only")]
    [InlineData(Audience.Nobody, "closed until its host")]
    public async Task Other_channels_stay_closed_to_whom_they_were(Audience audience, string cause)
    {
        await using var host = await StartAsync(belfry => belfry.Services.Configure<BelfryOptions>(options => options.OpenTo = audience));
        var stranger = await host.SocketAsync(("X-Forwarded-For", "203.0.113.9")).JoinAsync();
        var page = await host.PageAsync(Board("a"));

        Assert.Contains(cause, (await stranger.SubscribeAsync("/other")).Text("error"));
        (await stranger.SubscribeWithAsync(page.Channel, new { signature = page.Signature })).AssertSuccess();
    }

    [Fact]
    public async Task Render_sync_still_opens_any_other_name()
    {
        await using var host = await StartAsync(belfry => belfry.Services.Configure<BelfryOptions>(
            options => options.RenderSync = new() { AuthToken = new string('t', 32) }));
        var client = await host.SocketAsync().JoinAsync("/other");

        (await client.SubscribeAsync("/live-html/notes/a")).AssertError(Refused);
    }

    [Fact]
    public async Task Hosts_accept_each_others_signatures_only_with_the_same_key()
    {
        var key = new string('k', 32);
        await using var one = await StartAsync(key: key);
        await using var same = await StartAsync(key: key);
        await using var other = await StartAsync();
        var page = await one.PageAsync(Board("a"));

        await same.FollowAsync(page);
        var stranger = await other.SocketAsync().JoinAsync();
        (await stranger.SubscribeWithAsync(page.Channel, new { signature = page.Signature })).AssertError(Refused);
    }

    [Fact]
    public async Task Nodes_share_the_key_that_is_made_and_replay_each_others_changes()
    {
        await using var redis = await RedisServer.RunAsync();
        await using var one = await StartAsync(Join);
        await using var other = await StartAsync(Join);
        var pages = await Task.WhenAll(one.PageAsync(Board("a")), other.PageAsync(Board("a")));
        await one.Live().CreatedAsync(new Note(1));

        Assert.Equal(pages[0].Signature, pages[1].Signature);
        Assert.Contains("created", (await (await other.FollowAsync(pages[0])).NextDataAsync())[0]);

        void Join(BelfryBuilder belfry) => belfry.UseRedis(redis.Address, options => options.Timeout = Deadline.Limit);
    }

    [Fact]
    public async Task The_key_that_is_made_survives_a_restart_with_an_engine_that_stores()
    {
        var folder = Directory.CreateTempSubdirectory("belfry-");
        try
        {
            Rendered page;
            await using (var before = await StartAsync(belfry => belfry.UseSqlite(folder.FullName)))
            {
                page = await before.PageAsync(Board("a"));
                await before.Live().CreatedAsync(new Note(1));
            }

            await using var after = await StartAsync(belfry => belfry.UseSqlite(folder.FullName));
            Assert.Contains("created", (await (await after.FollowAsync(page)).NextDataAsync())[0]);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
