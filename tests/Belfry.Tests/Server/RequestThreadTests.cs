using System.Net;
using Belfry.Server.Hosting;
using Belfry.Tests.Support;
using Belfry.Tests.Transport;
using Belfry.Transport.Native;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Belfry.Tests.Server;

public sealed class RequestThreadTests
{
    private const string Key = "a-key-that-is-long-enough-for-a-test";
    private const string Loop = "loop";
    private const string Pool = "pool";

    [Fact]
    public async Task A_run_of_publishes_moves_to_the_loop_and_every_other_request_leaves_it()
    {
        await using var host = await StartAsync(asExecutable: true);
        using var client = await ConnectAsync(host);

        string[] others = [Request("GET /control/channels"), Publish(new string('x', 70_000))];
        foreach (var other in others)
        {
            await PublishUntilOnLoopAsync(client);
            Assert.Equal(Pool, await ThreadOfAsync(client, other));
        }
    }

    [Fact]
    public async Task A_run_of_publishes_to_a_channels_own_address_moves_to_the_loop_too()
    {
        await using var host = await StartAsync(asExecutable: true);
        using var client = await ConnectAsync(host);

        await PublishUntilOnLoopAsync(client, Request("POST /publish/a/b", "hello"));

        Assert.Equal(Pool, await ThreadOfAsync(client, Request("POST /publish/a/b", new string('x', 70_000))));
    }

    [Fact]
    public async Task A_body_that_comes_late_does_not_bring_another_request_back_to_the_loop()
    {
        await using var host = await StartAsync(asExecutable: true);
        using var client = await ConnectAsync(host);
        await PublishUntilOnLoopAsync(client);

        await client.SendAsync("POST /late HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\nExpect: 100-continue\r\n\r\n");
        Assert.Equal(100, (await client.ReadResponseAsync()).Status);

        Assert.Equal(Pool, await ThreadOfAsync(client, "x"));
    }

    [Fact]
    public async Task The_key_is_checked_and_a_socket_opens_on_a_connection_that_has_moved_to_the_loop()
    {
        await using var host = await StartAsync(asExecutable: true);
        using var client = await ConnectAsync(host);
        await PublishUntilOnLoopAsync(client);

        foreach (var wrong in new[] { Key[..^1], Key + "x", Key[..^1] + "x" })
        {
            await client.SendAsync(Publish("no").Replace(Key, wrong));
            Assert.Equal(401, (await client.ReadResponseAsync()).Status);
        }

        await client.SendAsync(RawWebSocket.Request("/faye"));
        Assert.Equal(101, (await client.ReadResponseAsync()).Status);
        await Deadline.UntilAsync(() => host.OpenSockets == 1);
    }

    [Fact]
    public async Task The_middleware_of_an_embedding_host_never_runs_on_a_loop()
    {
        await using var host = await StartAsync(asExecutable: false);
        using var client = await ConnectAsync(host);

        for (var i = 0; i < 50; i++)
        {
            Assert.Equal(Pool, await ThreadOfAsync(client, Publish("hello")));
        }
    }

    private static Task<TestHost> StartAsync(bool asExecutable) => TestHost.StartAsync(options: options => options.ApiKey = Key, app: app =>
    {
        app.Use(next => asExecutable ? RequestThreads.Choose(next) : next);
        app.Use((context, next) =>
        {
            NameThread(context);
            return next(context);
        });
        app.MapBelfry();
        app.MapPost("/late", async context =>
        {
            await context.Request.Body.ReadExactlyAsync(new byte[1]);
            NameThread(context);
        });
    });

    private static void NameThread(HttpContext context) => context.Response.Headers["thread"] = EventLoop.Current is null ? Pool : Loop;

    private static Task<RawConnection> ConnectAsync(TestHost host) => RawConnection.ConnectAsync(new IPEndPoint(IPAddress.Loopback, host.Url.Port));

    private static string Request(string line, string body = "") =>
        $"{line} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {Key}\r\nContent-Length: {body.Length}\r\n\r\n{body}";

    private static string Publish(string text) => Request("POST /publish/", $$"""{"items":[{"channel":"a","json-object":"{{text}}"}]}""");

    private static async Task<string> ThreadOfAsync(RawConnection client, string request)
    {
        await client.SendAsync(request);
        var response = await client.ReadResponseAsync();
        Assert.Equal(200, response.Status);
        return response.Headers["thread"];
    }

    // A request that has come before Kestrel is done with the last one stays on that one's thread.
    private static async Task PublishUntilOnLoopAsync(RawConnection client, string? request = null)
    {
        using var deadline = new CancellationTokenSource(Deadline.Limit);
        while (await ThreadOfAsync(client, request ?? Publish("hello")) != Loop)
        {
            deadline.Token.ThrowIfCancellationRequested();
        }
    }
}
