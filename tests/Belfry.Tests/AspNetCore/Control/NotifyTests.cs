using System.Text;
using System.Text.Json;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Control;

public sealed class NotifyTests
{
    private const string Event = """{"event":"said","attributes":{"text":"é"}}""";
    private const string Notify = "POST /control/notify?method=";

    [Theory]
    [InlineData("channels:a,b", 2)]
    [InlineData("channels:[a, /a, b]", 2)]
    [InlineData("channels-efficient:a,b&add=origin", 1)]
    [InlineData("channels-efficient:not.for.faye,b", 1)]
    public async Task Channels_give_a_copy_each_unless_efficient(string method, int copies)
    {
        await using var host = await StartAsync();
        var both = await host.SocketAsync().JoinAsync("/**");
        await using var second = await host.Server.SubscribeAsync<JsonElement>("/b");

        (await host.CallAsync(Notify + method, Event)).AssertIs("""{"msg":"Notified."}""");
        await host.Server.PublishAsync("/b", "after");

        Assert.Equal([.. Enumerable.Repeat(Event, copies), "\"after\""], await host.HeardAsync(both, "/a"));
        Assert.Equal([Event, "\"after\""], (await second.FirstAsync(2)).Select(message => message.Data.GetRawText()));
    }

    [Fact]
    public async Task Users_are_reached_in_all_their_sessions_and_nobody_else_is()
    {
        await using var host = await StartAsync();
        var (subscribed, unsubscribed) = (await host.JoinAsAsync("a/l", "/users/a~2Fl", "/end"), await host.JoinAsAsync("a/l", "/end"));
        var snoop = await host.JoinAsAsync("bo", "/**");

        (await host.CallAsync(Notify + "users:a/l,offline", Event)).AssertOk();

        Assert.Equal("/users/a~2Fl", (await unsubscribed.NextDeliveryAsync()).Text("channel"));
        Assert.Equal([Event], await host.HeardAsync(subscribed, "/end"));
        Assert.Empty(await host.HeardAsync(snoop, "/end"));
    }

    [Fact]
    public async Task Add_writes_the_origin_and_the_time_over_the_backends_own()
    {
        await using var host = await StartAsync(new FakeTimeProvider());
        var client = await host.SocketAsync().JoinAsync("/a", "/b");

        (await host.CallAsync(Notify + "channels:a,b&add=origin&add=date-time", """{"event":"e","attributes":{"origin":0,"n":1.0}}""")).AssertOk();

        Assert.Equal(
            "ab".Select(origin => $$$"""{"event":"e","attributes":{"n":1.0,"origin":"{{{origin}}}","date-time":"2000-01-01T00:00:00.000Z"}}"""),
            await host.HeardAsync(client, "/a"));
    }

    [Fact]
    public async Task Every_media_type_and_encoding_gives_the_same_message()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync().JoinAsync("/a");
        HttpContent[] bodies =
        [
            new StringContent(Event, Encoding.UTF8, "application/vnd.api+json"),
            Form(Event),
            Form("event=said&attributes%5Btext%5D=%C3%A9"),
            Form("event=said&attributes=" + Uri.EscapeDataString("""{"text":"é"}""")),
            new ByteArrayContent([.. Encoding.UTF8.Preamble, .. Encoding.UTF8.GetBytes(Event + "\r\n")]),
            new ByteArrayContent([.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(Event)]),
            new ByteArrayContent(Encoding.BigEndianUnicode.GetBytes(Event)),
        ];

        foreach (var body in bodies)
        {
            (await host.SendAsync(Notify + "channels:a", body)).AssertOk();
            Assert.Equal([Event], await host.HeardAsync(client, "/a"));
        }

        (await host.SendAsync(Notify + "channels:a", Form("event=a+b&attributes[x][]=1&attributes[x][]=2&attributes[y]=3&attributes[y]=4"))).AssertOk();
        Assert.Equal(["""{"event":"a b","attributes":{"x":["1","2"],"y":["3","4"]}}"""], await client.NextDataAsync());
    }

    [Fact]
    public async Task A_refused_request_names_its_cause_and_sends_nothing()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync().JoinAsync("/a");

        (await host.CallAsync("POST /control/notify", Event)).AssertRefused(400, "method");
        (await host.CallAsync(Notify + "channels", Event)).AssertRefused(400, "method must be channels:a,b or");
        (await host.CallAsync(Notify + "rooms:a", Event)).AssertRefused(400, "method must be");
        (await host.CallAsync(Notify + "channels:a&add=colour", Event)).AssertRefused(400, "add must be");
        (await host.CallAsync(Notify + "channels:a,b/*", Event)).AssertRefused(400, "Invalid channel");
        (await host.CallAsync(Notify + "channels:a", """{"attributes":{}}""")).AssertRefused(400, "event");
        (await host.CallAsync(Notify + "channels:a", """{"event":"e"}""")).AssertRefused(400, "attributes");
        (await host.CallAsync(Notify + "channels:a&add=origin", """{"event":"e","attributes":1}""")).AssertRefused(400, "an object");
        (await host.CallAsync(Notify + "channels:a", "{")).AssertRefused(400, "not valid JSON");
        (await host.SendAsync(Notify + "channels:a", Form("event=%E9&attributes[a]=1"))).AssertRefused(400, "UTF-8");
        (await host.SendAsync(Notify + "channels:a", Form("event=e&attributes=1&attributes[a]=1"))).AssertRefused(400, "both a value");
        (await host.SendAsync(Notify + "channels:a", Form($"a{new string('[', 100_000)}=1"))).AssertRefused(413, "maxJsonDepth");
        (await host.SendAsync(Notify + "channels:a", new MultipartFormDataContent())).AssertRefused(415, "multipart");

        Assert.Empty(await host.HeardAsync(client, "/a"));
    }

    [Fact]
    public async Task A_retry_with_the_same_key_is_sent_once_to_each()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync().JoinAsync("/a", "/b");

        (await host.CallAsync(Notify + "channels:a,b", Event, ("Idempotency-Key", "1"))).AssertOk();
        (await host.CallAsync(Notify + "channels:b,a", Event, ("Idempotency-Key", "1"))).AssertOk();
        (await host.CallAsync(Notify + "channels:a", Event, ("Idempotency-Key", "2"))).AssertOk();

        Assert.Equal(3, (await host.HeardAsync(client, "/a")).Count);
    }

    [Fact]
    public async Task Names_that_look_like_code_are_only_names()
    {
        const string Code = "');process.exit();(':", Body = """{"event":"\");throw 1;//","attributes":{}}""";
        await using var host = await StartAsync();
        await using var all = await host.Server.SubscribeAsync<JsonElement>("/**");

        (await host.CallAsync(Notify + $"channels-efficient:{Code}", Body)).AssertOk();

        var message = (await all.FirstAsync(1))[0];
        Assert.Equal(("/" + Code, Body), (message.Channel, message.Data.GetRawText()));
    }

    [Fact]
    public async Task A_sessions_id_is_not_a_channel_and_no_user_is_built_in()
    {
        await using var host = await StartAsync();
        var client = await host.JoinAsAsync("al", "/a");

        (await host.CallAsync(Notify + $"channels:{client.Id},user al", Event)).AssertOk();
        (await host.CallAsync(Notify + $"users:{client.Id},constructor,__proto__", Event)).AssertOk();

        Assert.Empty(await host.HeardAsync(client, "/a"));
        (await host.CallAsync("GET /control/search/subscriptions?userId=constructor")).AssertIs("[]");
    }

    private static StringContent Form(string text) => new(text, Encoding.UTF8, "application/x-www-form-urlencoded");
}
