using System.Net;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class JsonpTests
{
    private static readonly string s_publish = "/faye?message=" + Uri.EscapeDataString("""{"channel":"/a","data":1}""");

    [Theory]
    [InlineData("&jsonp=__jsonp1__", "__jsonp1__")]
    [InlineData("&jsonp=$.a.b_2", "$.a.b_2")]
    [InlineData("", "jsonpcallback")]
    public async Task The_answer_is_a_script_that_calls_the_named_function(string query, string name)
    {
        await using var host = await TestHost.StartAsync();

        using var response = await host.Http.GetAsync(s_publish + query);

        Assert.Equal($$"""/**/{{name}}([{"channel":"/a","successful":true}]);""", await response.Content.ReadAsStringAsync());
        Assert.Equal("text/javascript; charset=utf-8", response.Content.Headers.ContentType?.ToString());
        Assert.Equal("attachment; filename=f.txt", response.Content.Headers.ContentDisposition?.ToString());
        Assert.Equal(["nosniff"], response.Headers.GetValues("X-Content-Type-Options"));
    }

    [Fact]
    public async Task A_name_that_is_not_identifiers_joined_by_dots_is_refused_and_nothing_is_published()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/a");

        foreach (var name in new[] { "alert(1)", "1a", "a.", ".a", "a..b", "a b", "a\n", "a[0]", "é" })
        {
            using var response = await host.Http.GetAsync($"{s_publish}&jsonp={Uri.EscapeDataString(name)}");
            Assert.Equal((HttpStatusCode.BadRequest, "Bad request"), (response.StatusCode, await response.Content.ReadAsStringAsync()));
        }

        await client.ConnectAsync();
        Assert.Empty(client.Deliveries);
    }

    [Fact]
    public async Task A_held_poll_gets_its_message_with_the_line_separators_escaped()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller(Via.Jsonp).JoinAsync("/a");
        var poll = await client.HoldAsync();

        await host.Poller().PublishAsync("/a", "\"a\u2028b\u2029\"");

        Assert.Equal(["\"a\\u2028b\\u2029\""], (await poll).Data());
    }
}
