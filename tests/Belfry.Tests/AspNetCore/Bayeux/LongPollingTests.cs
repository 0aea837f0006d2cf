using System.Net;
using System.Text;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class LongPollingTests
{
    private const string Publish = """{"channel":"/a","data":1}""";

    [Theory]
    [InlineData("/faye", "application/json")]
    [InlineData("/faye/", "application/json;charset=UTF-8")]
    [InlineData("/faye/handshake", "Application/JSON ; charset=utf-8")]
    [InlineData("/faye/any/depth", "application/json")]
    public async Task The_mount_and_all_below_it_answer_with_an_array_that_may_not_be_cached(string path, string type)
    {
        await using var host = await TestHost.StartAsync();
        using var body = new ByteArrayContent(Encoding.UTF8.GetBytes(Publish));
        body.Headers.TryAddWithoutValidation("Content-Type", type);

        using var response = await host.Http.PostAsync(path, body);

        Assert.Equal("""[{"channel":"/a","successful":true}]""", await response.Content.ReadAsStringAsync());
        Assert.Equal("application/json; charset=utf-8", response.Content.Headers.ContentType?.ToString());
        Assert.Equal("no-cache, no-store", response.Headers.NonValidated["Cache-Control"].ToString());
        Assert.Equal(["nosniff"], response.Headers.GetValues("X-Content-Type-Options"));
    }

    [Fact]
    public async Task Each_message_of_a_batch_gets_its_own_reply_with_its_id_as_written()
    {
        await using var host = await TestHost.StartAsync();

        var replies = await host.Poller().ExchangeAsync("""[{"channel":"/a","data":1,"id":"1"},{"channel":"/a","id":2.0},{"channel":"/a","data":1,"id":9007199254740993}]""");

        Assert.Equal(["\"1\" true", "2.0 false", "9007199254740993 true"], replies.Select(reply => $"{reply.Raw("id")} {reply.Raw("successful")}"));
        Assert.Empty(await host.Poller().ExchangeAsync("[]"));
    }

    [Fact]
    public async Task Queued_messages_come_at_once_in_the_same_array_as_the_reply()
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller().JoinAsync("/a");
        await host.Server.PublishAsync("/a", 1);
        await host.Server.PublishAsync("/a", 2);

        var answer = await client.ExchangeAsync(client.ConnectMessage());

        Assert.Equal(["/meta/connect", "/a", "/a"], answer.Select(message => message.Text("channel")));
        Assert.Equal(["1", "2"], answer.Data());
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Messages_are_kept_when_the_connection_of_a_held_poll_has_gone(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);
        var client = await host.Poller().JoinAsync("/a");
        using var hangUp = new CancellationTokenSource();
        var poll = await client.HoldAsync(hangUp.Token);

        await hangUp.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => poll);
        await Deadline.UntilAsync(() => host.OpenRequests == 0);
        await host.Server.PublishAsync("/a", 1);

        Assert.Equal(["1"], await client.NextDataAsync());
    }

    [Fact]
    public async Task Each_configured_mount_serves_the_same_sessions_and_no_other_path_does()
    {
        await using var host = await TestHost.StartAsync(options: options => options.Bayeux.Mounts = ["/cometd", "/old/bayeux/"]);
        host.Mount = "/cometd";
        var client = await host.Poller().JoinAsync();

        host.Mount = "/old/bayeux";
        (await client.ConnectAsync()).AssertSuccess();

        host.Mount = "/faye";
        Assert.Equal(HttpStatusCode.NotFound, (await client.SendAsync(Publish)).StatusCode);
    }
}
