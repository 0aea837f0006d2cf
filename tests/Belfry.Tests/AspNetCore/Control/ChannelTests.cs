using System.Text.Json;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Control;

public sealed class ChannelTests : IAsyncLifetime
{
    private TestHost _host = null!;

    public async ValueTask InitializeAsync() =>
        _host = await StartAsync(options: options => options.Channels = [OpenRule("/news/*", history: 3), OpenRule("/room", presence: true)]);

    public ValueTask DisposeAsync() => _host.DisposeAsync();

    [Fact]
    public async Task History_pages_through_a_pattern_in_publish_order()
    {
        await PublishAsync("a", "b", "a");

        var first = await ReadAsync("news/*&limit=2", "1 2, more");
        var second = await ReadAsync($"news/*&since={first.Text("position")}", "3");

        Assert.Equal("/news/b", first.GetProperty("messages")[1].Text("channel"));
        Assert.Equal(second.Text("position"), second.GetProperty("messages")[0].GetProperty("ext").Text("position"));
        await ReadAsync($"news/*&since={second.Text("position")}", "");
        await ReadAsync("news/a&last=1", "3");
    }

    [Fact]
    public async Task History_tells_of_a_gap_only_to_those_who_have_one()
    {
        var start = (await ReadAsync("news/a", "")).Text("position")!;
        await PublishAsync("a", "a", "a", "a", "b");

        await ReadAsync($"news/a&since={start}", "2 3 4, gap");
        await ReadAsync($"news/b&since={start}", "5");
        await ReadAsync("news/a", "2 3 4");
        foreach (var unusable in new[] { "nonsense", "1foreign-1", start + "99", start + new string('9', 30) })
        {
            await ReadAsync($"news/a&since={unusable}", ", gap");
        }
    }

    [Fact]
    public async Task Presence_lists_each_user_once_with_their_info()
    {
        var token = Bearer(Token(new { sub = "al", info = new { name = "Al" } }));
        await _host.SocketAsync(token).JoinAsync("/room");
        await _host.SocketAsync(token).JoinAsync("/room");

        (await _host.CallAsync("GET /control/presence?channel=room")).AssertIs("""{"members":[{"user":"al","info":{"name":"Al"}}]}""");
    }

    [Theory]
    [InlineData("history?channel=room", "History needs")]
    [InlineData("history?channel=**", "History needs")]
    [InlineData("history?channel=news/a&last=-1", "last must be")]
    [InlineData("presence?channel=news/a", "Presence needs")]
    [InlineData("presence", "channel")]
    public async Task What_is_not_kept_is_refused_and_not_shown_as_empty(string route, string cause) =>
        (await _host.CallAsync($"GET /control/{route}")).AssertRefused(400, cause);

    private async Task PublishAsync(params string[] channels) =>
        (await _host.PublishItemsAsync(channels.Select((name, index) => $$"""{"channel":"news/{{name}}","json-object":{{index + 1}}}"""))).AssertOk();

    private async Task<JsonElement> ReadAsync(string query, string expected)
    {
        var page = (await _host.CallAsync($"GET /control/history?channel={query}")).AssertOk().Json;
        var flags = new[] { "more", "gap" }.Where(flag => page.GetProperty(flag).GetBoolean());
        Assert.Equal(expected, string.Join(", ", flags.Prepend(string.Join(' ', page.GetProperty("messages").EnumerateArray().Data()))));
        return page;
    }
}
