using System.Text;
using Belfry.Tests.AspNetCore.Api;

namespace Belfry.Tests.AspNetCore.Control;

public sealed class SubscriptionTests : TwoNodes
{
    private const string Room = """{"data":{"type":"room","id":1}}""";
    private const string Subscribe = "POST /control/subscription/subscribe?method=";
    private const string Unsubscribe = "POST /control/subscription/unsubscribe?method=";

    [Fact]
    public async Task A_users_subscription_needs_no_rule_and_stands_until_removed()
    {
        var live = await Far.JoinAsAsync("al", "/open/end");

        (await Near.CallAsync(Subscribe + "users:al", Room)).AssertIs("""{"msg":"Subscribed"}""");
        var later = await Far.JoinAsAsync("al");
        await Far.Server.PublishAsync("/room-1", 1);
        Assert.Equal(["1"], await live.NextDataAsync());
        Assert.Equal(["1"], await later.NextDataAsync());

        (await Near.CallAsync(Unsubscribe + "users:al", Room)).AssertIs("""{"msg":"Unsubscribed"}""");
        await Far.JoinAsAsync("al");
        await Far.Server.PublishAsync("/room-1", 2);
        Assert.Empty(await Far.HeardAsync(live, "/open/end"));
        await AssertChannelsAsync("al", """["/open/end"]""");
    }

    [Fact]
    public async Task By_channel_it_picks_those_there_by_name_now()
    {
        await Near.JoinAsAsync("al", "/open/a");
        await Far.JoinAsAsync(7, "/open/a");
        await Far.JoinAsAsync("watcher", "/open/**");

        (await Near.CallAsync(Subscribe + "channels:[open/a, open/empty]", Room)).AssertOk();
        await Far.JoinAsAsync("late", "/open/a");
        (await Near.CallAsync("GET /control/search/participants?channel=room-1")).AssertIs("""[7,"al"]""");

        (await Near.CallAsync(Unsubscribe + "channels:room-1", Room)).AssertOk();
        (await Near.CallAsync("GET /control/search/participants?channel=room-1")).AssertIs("[]");
    }

    [Fact]
    public async Task Data_included_and_relationships_all_name_channels()
    {
        (await Near.CallAsync(Subscribe + "users:al", """
            {"data":[{"type":"a","id":1,"relationships":{"one":{"data":{"type":"b","id":"2"}},"none":{"data":null},"link":{"links":{}}}}],
             "included":[{"type":"c","id":"x","relationships":{"many":{"data":[{"type":"d","id":4},{"type":"a","id":"1"}]}}}]}
            """)).AssertOk();
        (await Near.SendAsync(Subscribe + "users:al", new StringContent("data[0][type]=e&data[0][id]=5", Encoding.UTF8, "application/x-www-form-urlencoded")))
            .AssertOk();

        await AssertChannelsAsync("al", """["/a-1","/b-2","/c-x","/d-4","/e-5"]""");
    }

    [Theory]
    [InlineData("""{}""", 400, "data must be a resource")]
    [InlineData("""{"data":[{"type":"a","id":1},{"type":"a"}]}""", 400, "data[1].id must be")]
    [InlineData("""{"data":{"id":1}}""", 400, "data.type must be")]
    [InlineData("""{"data":{"type":"a","id":"x/**"}}""", 400, "Invalid channel")]
    [InlineData("""{"data":{"type":"service/a","id":1}}""", 403, "Forbidden channel")]
    public async Task A_bad_document_changes_nothing(string document, int status, string cause)
    {
        (await Near.CallAsync(Subscribe + "users:al", document)).AssertRefused(status, cause);

        await AssertChannelsAsync("al", "[]");
    }

    [Fact]
    public async Task More_than_a_session_may_hold_is_refused_rather_than_locking_the_user_out()
    {
        var six = $$"""{"data":[{{string.Join(',', Enumerable.Range(1, 6).Select(id => $$"""{"type":"a","id":{{id}}}"""))}}]}""";
        (await Near.CallAsync(Subscribe + "users:al", six)).AssertOk();

        (await Near.CallAsync(Subscribe + "users:bo,al", Room)).AssertRefused(403, "maxSubscriptions");

        await AssertChannelsAsync("bo", "[]");
        await Far.JoinAsAsync("al");
    }

    private async Task AssertChannelsAsync(string user, string expected) =>
        (await Near.CallAsync($"GET /control/search/subscriptions?userId={user}")).AssertIs(expected);
}
