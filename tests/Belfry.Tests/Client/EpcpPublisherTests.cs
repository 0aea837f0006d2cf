using System.Buffers.Text;
using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using Belfry.Client;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Client;

public sealed class EpcpPublisherTests
{
    private readonly ConcurrentQueue<(string Path, string Authorization, JsonNode Body)> _requests = new();
    private readonly Gate _gate = new();

    [Fact]
    public async Task Each_endpoint_has_its_own_result_and_they_can_be_added_and_removed()
    {
        await using var host = await Clients.StartHostAsync();
        using var down = new CuttingProxy(host.Url) { IsDown = true };
        await using var heard = await host.Server.SubscribeAsync<int>("/plain/a");
        EpcpEndpoint[] bad = [new(host.Url, EpcpAuthorization.Bearer("wrong")), new(down.Url)];
        await using var publisher = new EpcpPublisher(bad);
        publisher.Add(new EpcpEndpoint(host.Url, EpcpAuthorization.Jwt(new() { ["iss"] = "shop" }, Guarded.ApiKey)));

        var results = await publisher.PublishAsync(new EpcpItem("plain/a", EpcpFormat.Json(1))).InTime();
        Assert.All(bad, endpoint => Assert.True(publisher.Remove(endpoint)));

        Assert.Equal(
            new (int?, bool)[] { (401, false), (null, false), (200, true) }, results.Select(result => (result.Status, result.Succeeded)));
        Assert.True(Assert.Single(await publisher.PublishAsync(new EpcpItem("plain/a", EpcpFormat.Json(2))).InTime()).Succeeded);
        Assert.Equal([1, 2], await heard.Select(message => message.Data).FirstAsync(2));
    }

    [Fact]
    public async Task Every_scheme_and_a_custom_format_are_sent_as_given_and_a_JWT_is_always_fresh()
    {
        var time = new FakeTimeProvider();
        _gate.Open();
        await using var mock = await StartMockAsync();
        await using var publisher = new EpcpPublisher(
            new EpcpPublisherOptions { TimeProvider = time },
            new EpcpEndpoint(new Uri(mock.Url, "basic/"), EpcpAuthorization.Basic("a", "b:c")),
            new EpcpEndpoint($"http://a:b%3Ac@{mock.Url.Authority}/url"),
            new EpcpEndpoint(new Uri(mock.Url, "own"), new EpcpAuthorization(_ => Task.FromResult("Own 1"))),
            new EpcpEndpoint(new Uri(mock.Url, "jwt"), EpcpAuthorization.Jwt(new() { ["iss"] = "shop" }, "base64:a2V5")));
        var item = new EpcpItem("c",
            new EpcpFormat("mine", new JsonArray(1)))
        { Id = "2", PreviousId = "1", Meta = new Dictionary<string, string> { ["k"] = "v" } };

        await publisher.PublishAsync(item).InTime();
        time.Advance(TimeSpan.FromHours(1));
        await publisher.PublishAsync(item).InTime();

        var sent = _requests.ToLookup(request => request.Path, request => request.Authorization);
        Assert.Equal(
            ["Basic YTpiOmM=", "Basic YTpiOmM=", "Own 1"], new[] { "basic", "url", "own" }.Select(path => sent[$"/{path}/publish/"].First()));
        Assert.Equal(
            [time.In(600 - 3600), time.In(600)],
            sent["/jwt/publish/"].Select(header => (long)JsonNode.Parse(Base64Url.DecodeFromChars(header.Split('.')[1]))!["exp"]!));
        Assert.Equal("""{"items":[{"channel":"c","id":"2","prev-id":"1","formats":{"mine":[1]},"meta":{"k":"v"}}]}""", _requests.First()
            .Body.ToJsonString());
    }

    [Fact]
    public async Task Waiting_items_share_requests_in_order_and_a_bad_one_fails_alone()
    {
        await using var mock = await StartMockAsync();
        await using var publisher = new EpcpPublisher(new EpcpPublisherOptions { MaxBatchItems = 3 }, new EpcpEndpoint(mock.Url));
        var first = Publish("a");
        await _gate.ReachedAsync();

        var results = Task.WhenAll([first, .. "b c d e bad f".Split(' ').Select(Publish)]);
        _gate.Open();

        Assert.Equal([200, 200, 200, 200, 200, 400, 200], (await results.InTime()).Select(result => result[0].Status!.Value));
        Assert.Equal(["a", "b c d", "e bad f", "e", "bad", "f"], _requests.Select(request => string.Join(' ', ChannelsOf(request.Body))));

        Task<IReadOnlyList<EpcpResult>> Publish(string channel) => publisher.PublishAsync(new EpcpItem(channel, EpcpFormat.HttpStream("x")));
    }

    [Fact]
    public async Task Real_Pushpin_delivers_to_a_held_stream_and_takes_every_format()
    {
        using var folder = new TemporaryFolder();
        var (clientPort, publishPort) = (FreePort(), FreePort());
        using var pushpin = Pushpin.Start(folder, clientPort, publishPort);
        await using var publisher =
            new EpcpPublisher(new EpcpEndpoint($"http://127.0.0.1:{publishPort}", EpcpAuthorization.Jwt([], "changeme")));
        using var stream = await pushpin.OpenStreamAsync();
        Assert.Equal("[stream opened]", await stream.ReadLineAsync().InTime());

        EpcpItem[] items =
        [
            new("test", EpcpFormat.HttpStream("one\n"), EpcpFormat.WebSocketMessage("one"), EpcpFormat.Json(1)) { Id = "1" },
            new("test", EpcpFormat.HttpStream("three\n"u8), EpcpFormat.WebSocketMessage("three"u8)) { Id = "3", PreviousId = "2" },
            new("test", EpcpFormat.HttpStream("two\n"), EpcpFormat.HttpResponse("two", 201, [new("X-A", "b")])) { Id = "2", PreviousId = "1" },
            new("test", EpcpFormat.HttpStreamClose(), EpcpFormat.WebSocketClose(4000, "Bye"), EpcpFormat.HttpResponse("end"u8)),
        ];
        var results = await Task.WhenAll(items.Select(item => publisher.PublishAsync(item))).InTime();
        var malformed = await publisher.PublishAsync(new EpcpItem("test", new EpcpFormat("http-stream", new JsonObject()))).InTime();

        Assert.All(results, result => Assert.Null(result[0].Error));
        Assert.Equal("one\ntwo\nthree\n", await stream.ReadToEndAsync().InTime());
        Assert.Contains("Invalid format", malformed[0].Error!.Message);
    }

    private static IEnumerable<string?> ChannelsOf(JsonNode body) => body["items"]!.AsArray().Select(item => (string?)item!["channel"]);

    private static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    private Task<TestHost> StartMockAsync() => TestHost.StartAsync(app: app => app.Run(async context =>
    {
        var body = (await JsonNode.ParseAsync(context.Request.Body))!;
        _requests.Enqueue((context.Request.Path, context.Request.Headers.Authorization.ToString(), body));
        await _gate.PassAsync();
        context.Response.StatusCode = ChannelsOf(body).Contains("bad") ? 400 : 200;
    }));
}
