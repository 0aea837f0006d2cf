using System.Text;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Epcp;

public sealed class PublishTests
{
    private const string Good = """{"channel":"a","json-object":1}""";

    [Fact]
    public async Task Both_item_shapes_reach_faye_clients_exactly_as_written()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync().JoinAsync("/a");

        var reply = await host.PublishItemsAsync(
            """{"channel":"a","id":null,"prev-id":null,"meta":{"k":"v"},"json-object":{"n":1.10,"s":"\u00e9\ud800"}}""",
            """{"channel":"/a","json-object":"ignored","formats":{"json-object":null,"other":{}}}""",
            """{"channel":"a","formats":{"other":{}}}""",
            """{"channel":"a","ws-message":{"content":"for rooms"}}""",
            """{"channel":"a","json-object":"both","http-stream":{"content":"for streams"}}""");

        Assert.Equal((200, "Published\n"), (reply.Status, reply.Text));
        Assert.Equal(["""{"n":1.10,"s":"\u00e9\ud800"}""", "null", "\"both\""], await host.HeardAsync(client, "/a"));
    }

    [Fact]
    public async Task Every_spelling_of_the_address_works()
    {
        await using var host = await StartAsync();

        foreach (var path in new[] { "/publish", "/publish/", "//publish/", "/realm/r/publish/", "/realm/r//publish/" })
        {
            (await host.CallAsync($"POST {path}", Items(), ("Accept", "application/json"))).AssertIs("""{"message":"Published"}""");
        }
    }

    [Fact]
    public async Task One_bad_item_is_named_and_nothing_is_published()
    {
        await using var host = await StartAsync();
        var client = await host.SocketAsync().JoinAsync("/a");
        (string Fields, string Cause)[] faults =
        [
            ("""{"other":{}}""", "items[1] must be an object with a format"),
            ("""{"formats":{}}""", "items[1].formats must be an object with a format"),
            ("""{"json-object":1,"channel":7}""", "items[1].channel must be a string"),
            ("""{"json-object":1,"channel":"a/*"}""", "Invalid channel"),
            ("""{"json-object":1,"channel":"a\nb"}""", "Invalid channel"),
            ("""{"json-object":1,"id":7}""", "items[1].id must be a string"),
            ("""{"json-object":1,"no-seq":"yes"}""", "true or false"),
            ("""{"ws-message":"text"}""", "ws-message must be an object"),
            ("""{"ws-message":{}}""", "content or content-bin"),
            ("""{"ws-message":{"content":{}}}""", "ws-message.content must be a string"),
            ("""{"ws-message":{"content":"\ud800"}}""", "valid Unicode"),
            ("""{"ws-message":{"content-bin":"!"}}""", "base64"),
            ("""{"ws-message":{"content-bin":"/w==","type":"text"}}""", "UTF-8"),
            ("""{"ws-message":{"content":"","type":"close"}}""", "text, binary, ping or pong"),
            ($$$"""{"ws-message":{"content":"{{{new string('x', 126)}}}","type":"ping"}}""", "125 bytes"),
            ("""{"ws-message":{"action":"close","code":99}}""", "a close code"),
            ("""{"ws-message":{"action":"close","code":1005}}""", "a close code"),
            ($$$"""{"ws-message":{"action":"close","reason":"{{{new string('é', 62)}}}"}}""", "123 bytes"),
            ("""{"ws-message":{"action":"refresh"}}""", "refresh needs a GRIP backend"),
            ("""{"http-stream":{"action":"hint"}}""", "hint needs a GRIP backend"),
            ("""{"http-stream":{"action":"dance"}}""", "send or close"),
            ("""{"http-response":{"action":"close"}}""", "action must be send"),
            ("""{"http-response":{"body-patch":[]}}""", "body-patch needs a GRIP backend"),
            ("""{"http-response":{"code":101}}""", "200 to 599"),
            ("""{"http-response":{"code":"ok"}}""", "a whole number"),
            ("""{"http-response":{"code":204,"body":"x"}}""", "without a body"),
            ("""{"http-response":{"reason":"OK\r\nSet-Cookie: a"}}""", "reason must be printable ASCII"),
            ("""{"http-response":{"headers":{"A":"b\r\nSet-Cookie: a"}}}""", "headers.A must be printable ASCII"),
            ("""{"http-response":{"headers":{"A: b\r\nC":"d"}}}""", "a header's name"),
            ("""{"http-response":{"headers":[["A"]]}}""", "a name and a value"),
        ];

        foreach (var (fields, cause) in faults)
        {
            (await host.PublishItemsAsync(Good, """{"channel":"a",""" + fields[1..])).AssertRefused(400, cause);
        }

        (await host.PublishItemsAsync(Good, """{"channel":"meta/connect","json-object":1}""")).AssertRefused(403, "Forbidden channel");
        (await host.CallAsync("POST /publish/", "{")).AssertRefused(400, "Body is not valid JSON.");
        (await host.CallAsync("POST /publish/", "")).AssertRefused(400, "Body is not valid JSON.");
        (await host.CallAsync("POST /publish/", "[]")).AssertRefused(400, "Invalid format");
        (await host.CallAsync("POST /publish/", "{}")).AssertRefused(400, "Invalid format: items must be an array");
        (await host.SendAsync("POST /publish/", new ByteArrayContent(Encoding.Latin1.GetBytes(Items("\"é\""))))).AssertRefused(400, "UTF-8");
        Assert.Empty(await host.HeardAsync(client, "/a"));
    }

    [Fact]
    public async Task The_limits_hold_and_are_named()
    {
        await using var host = await StartAsync(options: options =>
            (options.Limits.MaxMessageBytes, options.Limits.MaxJsonDepth, options.Limits.MaxBatchMessages) = (1000, 3, 2));

        (await host.PublishItemsAsync(Good, """{"channel":"a","formats":{"json-object":[[[]]]}}""")).AssertOk();
        (await host.PublishItemsAsync("""{"channel":"a","json-object":[[[[]]]]}""")).AssertRefused(413, "maxJsonDepth");
        (await host.PublishItemsAsync(new string('[', 400) + new string(']', 400))).AssertRefused(413, "maxJsonDepth");
        (await host.PublishItemsAsync(Good, Good, Good)).AssertRefused(413, "maxBatchMessages");
        (await host.PublishItemsAsync(Good + new string(' ', 1000))).AssertRefused(413, "maxMessageBytes");
        (await host.PublishItemsAsync($$"""{"channel":"{{new string('a', 255)}}","json-object":1}""")).AssertRefused(400, "maxChannelBytes");
    }

    [Fact]
    public async Task A_schema_that_refuses_one_item_refuses_the_batch()
    {
        var rule = OpenRule("/a");
        rule.SchemaJson = """{"type":"number"}""";
        await using var host = await StartAsync(options: options => options.Channels = [rule]);
        var client = await host.SocketAsync().JoinAsync("/a");

        Assert.Equal(400, (await host.PublishItemsAsync(Good, """{"channel":"a","json-object":"text"}""")).Status);
        (await host.PublishItemsAsync("""{"channel":"a","json-object":2}""")).AssertOk();

        Assert.Equal(["2"], await client.NextDataAsync());
    }

    [Fact]
    public async Task An_idempotency_key_covers_each_item_for_five_minutes()
    {
        var time = new FakeTimeProvider();
        await using var host = await StartAsync(time);
        var client = await host.SocketAsync().JoinAsync("/a");
        var batch = Items(Good, """{"channel":"a","json-object":2}""", """{"channel":"a","id":"3","json-object":3}""");

        await SendAsync();
        time.Advance(TimeSpan.FromSeconds(299));
        await SendAsync();
        Assert.Equal(["1", "2", "3"], await host.HeardAsync(client, "/a"));

        time.Advance(TimeSpan.FromSeconds(1));
        await SendAsync();
        Assert.Equal(["1", "2", "3"], await host.HeardAsync(client, "/a"));

        async Task SendAsync() => (await host.CallAsync("POST /publish/", batch, ("Idempotency-Key", "\"k\""))).AssertOk();
    }
}
