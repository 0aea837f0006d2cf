using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.SocketIo.Applications;

/// <summary>An HTTP backend in place of handlers. This one answers an event, or a connect, with the status and body that the client gave it.</summary>
public sealed class BackendTests : IAsyncLifetime
{
    private const string Secret = "the-backend-secret-that-no-log-may-show";
    private const string Unavailable = """[{"ok":false,"error":"503:do:The backend is unavailable"}]""";

    private readonly FakeTimeProvider _time = new(DateTimeOffset.UtcNow);
    private readonly Gate _gate = new();
    private ScriptedBackend _backend = null!;
    private TestHost _host = null!;

    private JsonElement[] Posts => [.. _backend.Requests.Select(request => Wire.Parse(request.Body))];

    public async ValueTask InitializeAsync()
    {
        _backend = await ScriptedBackend.StartAsync();
        _backend.Script = AnswerAsync;
        _host = await ApiCalls.StartAsync(
            _time,
            options => options.SocketIo.Backend = new() { Url = _backend.Url, Secret = Secret, Namespaces = ["/", "/admin"] },
            app: app =>
            {
                app.MapBelfry();
                Assert.Contains("socketIo.backend", Assert.Throws<InvalidOperationException>(() => app.MapSocketIo().On("x", () => { })).Message);
            });
    }

    public async ValueTask DisposeAsync()
    {
        _gate.Open();
        await _host.DisposeAsync();
        await _backend.DisposeAsync();
    }

    [Fact]
    public async Task Posts_are_signed_and_tell_all_that_is_known_of_the_client()
    {
        var client = await SocketIoWire.OpenAsync(_host, SocketIoLink.Polling, query: "a=1&b=2&b=3", headers: ("X-Thing", "x"));
        var auth = $$"""{"token":"{{TestTokens.For("ann")}}"}""";
        await client.JoinAsync("/admin", auth);
        await client.CallAsync(Do("""{"state":{"n":1.0},"join":["a b",7]}"""), "/admin");
        await client.CallAsync("""["other",1.10,{"_placeholder":true,"num":0}]""", "/admin", [1, 2, 3]);
        await client.LeaveAsync("/admin");
        await Deadline.UntilAsync(() => _backend.Requests.Count == 4);

        var common = $$"""
            "namespace":"/admin","connection":"{{client.Id}}","user":"ann","address":"127.0.0.1","auth":{{auth}},
            "query":{"EIO":"4","transport":"polling","a":"1","b":["2","3"]},"headers":{"host":"{{_host.Url.Authority}}","x-thing":"x"}
            """;
        Posts[0].AssertIs($$"""{"type":"connect",{{common}},"rooms":[]}""");
        Posts[2].AssertIs($$"""{"type":"event",{{common}},"state":{"n":1.0},"rooms":["a b","7"],"event":"other","args":[1.10,{"$binary":"AQID"}]}""");
        Posts[3].AssertIs($$"""{"type":"disconnect",{{common}},"state":{"n":1.0},"rooms":["a b","7"],"reason":"client namespace disconnect"}""");
        Assert.Equal(4, _backend.Requests.DistinctBy(request => request.Headers["webhook-id"]).Count());
        Assert.All(_backend.Requests, request => Assert.Equal(
            "v1," + Convert.ToBase64String(HMACSHA256.HashData(
                Encoding.UTF8.GetBytes(Secret), Encoding.UTF8.GetBytes($"{request.Headers["webhook-id"]}.{request.Headers["webhook-timestamp"]}.{request.Body}"))),
            request.Headers["webhook-signature"]));
    }

    [Fact]
    public async Task An_answers_fields_apply_in_their_order_however_it_is_written()
    {
        var (client, inRoom, outside) = (await ConnectAsync("""{"join":["old"]}"""), await ConnectAsync("""{"join":["new"]}"""), await ConnectAsync(""));

        var id = await client.AskAsync(Do($$"""
            {"disconnect":true,"ack":[1,{"$binary":"AQID"}],"emit":[
              {"event":"self","args":[1,2]},{"event":"nobody","others":true},{"event":"nobody","to":[]},{"event":"nobody","to":["old","brief","*"]},
              {"event":"room","to":["new","{{inRoom.Id}}"]},{"event":"rest","to":"new","others":true},{"event":"all","to":"*"},
              {"event":"others","to":"*","others":true},{"event":"id","to":["{{outside.Id}}"]}],
             "leave":["old","brief"],"join":["new","brief"],"state":"last"}
            """));

        Assert.Equal(
            ["""42["self",1,2]""", """42["room"]""", """42["all"]""", $$"""461-{{id}}[1,{"_placeholder":true,"num":0}]""", "41"], await client.NextTextsAsync(5));
        Assert.Equal(["room rest all others", "all others id"], await _host.HeardByAsync(inRoom, outside));
        await Deadline.UntilAsync(() => Posts[^1].Text("type") == "disconnect");
        Assert.Equal(("last", """["new"]""", "server namespace disconnect"), (Posts[^1].Text("state"), Posts[^1].Raw("rooms"), Posts[^1].Text("reason")));
    }

    [Fact]
    public async Task State_lasts_until_an_answer_replaces_it_and_a_disconnects_answer_may_emit()
    {
        var (client, other) = (await ConnectAsync("""{"state":1}"""), await ConnectAsync(""));

        foreach (var answer in new[] { "", "[]", "null", """{"join":null,"emit":null,"ack":null,"disconnect":false,"unknown":1}""", """{"state":null}""", "{}" })
        {
            Assert.Equal("[]", await client.AckOfAsync(Do(answer)));
        }

        Assert.Equal(["1", "1", "1", "1", "1", "null"], Posts[2..].Select(post => post.Raw("state")));
        _backend.Answer("""{"emit":[{"event":"left","to":"*"},{"event":"unheard"}],"join":["x"],"disconnect":true}""");
        client.Engine.Dispose();
        Assert.Equal("""42["left"]""", await other.NextTextAsync());
    }

    [Fact]
    public async Task A_client_has_one_post_out_at_a_time_and_holds_up_no_other()
    {
        var client = await ConnectAsync("");

        await client.Engine.SendAsync("""42["wait"]""", """42["second"]""", "41");
        await _gate.ReachedAsync();
        await (await ConnectAsync("")).CallAsync("""["other"]""");
        Assert.Equal(["connect", "wait", "connect", "other"], Kinds());
        _gate.Open();

        await Deadline.UntilAsync(() => _backend.Requests.Count == 6);
        Assert.Equal(["second", "disconnect"], Kinds()[4..]);
    }

    [Fact]
    public async Task A_4xx_refuses_a_connect_and_any_other_failure_has_the_client_try_again()
    {
        var client = await SocketIoWire.OpenAsync(_host);
        foreach (var (status, body, error) in new[]
        {
            (409, """{"error":"Taken","data":{"nick":"A"},"join":["x"]}""", """44{"message":"Taken","data":{"nick":"A"}}"""),
            (429, """{"error":"Later"}""", """44{"message":"Later","data":{"code":429}}"""),
            (403, "<html>", """44{"message":"The backend refused it","data":{"code":403}}"""),
        })
        {
            Assert.Equal(error, (await client.TryJoinAsync("/", JsonSerializer.Serialize(new { body, status }))).Text);
        }

        client.Engine.Dispose();
        foreach (var (status, body) in new[] { (500, """{"error":"a stack trace"}"""), (404, "<html>"), (302, ""), (0, ""), (200, "ok") })
        {
            client = await SocketIoWire.OpenAsync(_host);
            await client.Engine.SendAsync("40" + JsonSerializer.Serialize(new { body, status }));
            Assert.Empty(await client.ClosedAsync());
        }

        await _host.StopAsync();
        Assert.Equal(Enumerable.Repeat("connect", 8), Kinds());
    }

    [Fact]
    public async Task A_failed_event_is_acked_as_a_503_is_not_repeated_and_leaves_nothing_half_done()
    {
        var client = await ConnectAsync("");
        (int Status, string Body)[] failures =
        [
            (500, """{"error":"a stack trace"}"""), (404, ""), (0, ""), (200, "ok"), (200, "[1]"), (200, "{"), (200, "{} {}"),
            .. new[]
            {
                "\"leave\":[null]", "\"leave\":[[]]", "\"leave\":{}", "\"leave\":true", "\"ack\":1", "\"disconnect\":1", "\"emit\":{}", "\"emit\":[1]",
                "\"emit\":[null]", "\"emit\":[[]]", "\"emit\":[{}]", """ "emit":[{"event":"connect"}]""", """ "emit":[{"event":"/x"}]""",
                """ "emit":[{"event":"x","args":{}}]""", """ "emit":[{"event":"x","to":[null]}]""", """ "emit":[{"event":"x","others":1}]""",
                $"\"ack\":[{string.Join(',', new int[98])}]",
            }.Select(slip => (200, $$"""{"state":1,"join":["x"],{{slip}}}""")),
        ];

        foreach (var (status, body) in failures)
        {
            Assert.Equal((body, Unavailable), (body, await client.AckOfAsync(Do(body, status))));
        }

        Assert.Equal("""[{"ok":false,"error":"422:do:No","data":[1]}]""", await client.AckOfAsync(Do("""{"error":"No","data":[1]}""", 422)));
        Assert.Equal((failures.Length + 2, null, "[]"), (Posts.Length, Posts[^1].Text("state"), Posts[^1].Raw("rooms")));
        Assert.Equal(failures.Length, _host.Logs.Entries.Count(entry => entry.Message.Contains("did not handle", StringComparison.Ordinal)));
        await client.AssertNothingAsync();
    }

    [Fact]
    public async Task An_event_that_gets_no_answer_in_time_fails_and_the_next_is_posted()
    {
        var client = await ConnectAsync("");
        await client.AskAsync("""["wait"]""");
        await _gate.ReachedAsync();

        _time.Advance(new RpcOptions().Timeout);

        Assert.Equal("431" + Unavailable.Replace(":do:", ":wait:", StringComparison.Ordinal), await client.NextTextAsync());
        Assert.Equal("[1]", await client.AckOfAsync(Do("""{"ack":[1]}""")));
    }

    [Theory]
    [InlineData(SocketIoLink.Socket)]
    [InlineData(SocketIoLink.Polling)]
    public async Task Cookies_are_passed_on_only_from_the_sites_own_pages(SocketIoLink link)
    {
        await SocketIoWire.ConnectAsync(_host, link, headers: [("Cookie", "session=1"), ("Origin", $"http://{_host.Url.Authority}")]);
        await SocketIoWire.ConnectAsync(_host, link, headers: [("Cookie", "session=1"), ("Origin", "https://elsewhere.example")]);

        Assert.Equal(["session=1", null], Posts.Select(post => post.GetProperty("headers").Text("cookie")));
    }

    [Fact]
    public async Task Later_pushes_reach_a_room_or_an_id_through_the_control_API()
    {
        var (inRoom, outside) = (await ConnectAsync("""{"join":["r"]}"""), await ConnectAsync(""));

        (await _host.CallAsync("POST /control/notify?method=channels:rooms/r", """{"event":"room","attributes":{"n":1}}""")).AssertOk();
        (await _host.CallAsync($"POST /control/notify?method=channels:rooms/{outside.Id}", """{"event":"id","attributes":{"n":2}}""")).AssertOk();

        Assert.Equal("""42["room",{"n":1}]""", await inRoom.NextTextAsync());
        Assert.Equal("""42["id",{"n":2}]""", await outside.NextTextAsync());
        Assert.Equal(["", ""], await _host.HeardByAsync(inRoom, outside));
    }

    private static string Do(string body, int status = 200) => JsonSerializer.Serialize<object[]>(["do", new { body, status }]);

    private Task<SocketIoWire> ConnectAsync(string body) => SocketIoWire.ConnectAsync(_host, auth: JsonSerializer.Serialize(new { body, status = 200 }));

    private string[] Kinds() => Array.ConvertAll(Posts, post => post.Text("event") ?? post.Text("type")!);

    private async Task<(int, string)> AnswerAsync(string json)
    {
        var post = Wire.Parse(json);
        await (post.Text("event") == "wait" ? _gate.PassAsync() : Task.CompletedTask);
        var wish = post.Text("event") == "do" ? post.GetProperty("args")[0] : post.Text("type") == "connect" ? post.GetProperty("auth") : post;
        return wish.Text("body") is { } body ? (wish.GetProperty("status").GetInt32(), body) : (200, "");
    }
}
