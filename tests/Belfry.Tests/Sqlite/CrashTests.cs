using System.Diagnostics;
using System.Net.Http.Json;
using System.Net.WebSockets;
using System.Text.Json;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Sqlite;

/// <summary>The real executable, killed or starved of disk while it publishes.</summary>
public sealed class CrashTests : IDisposable
{
    private const int Publishers = 3;
    private const int InFlight = 16;

    private readonly TemporaryFolder _folder = new();
    private readonly HttpClient _http = new() { Timeout = Deadline.Limit, DefaultRequestHeaders = { { "Authorization", "Bearer key" } } };

    public CrashTests() => _folder.Write(
        "belfry.json",
        """{ "apiKey": "key", "channels": [{ "match": "/a/*", "subscribe": "anyone", "publish": "anyone", "history": { "age": "1h" } }] }""");

    public void Dispose()
    {
        _http.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public async Task Twenty_kills_in_mid_publish_lose_nothing_that_was_acknowledged()
    {
        var random = new Random(9);
        var (acknowledged, stored) = (new int[Publishers], new int[Publishers]);
        var records = 0;
        string? position = null;
        for (var kills = 0; ; kills++)
        {
            await using var server = await BelfryProcess.ServeAsync(_folder);

            (position, var replayed) = await ResumeAsync(server, position);
            foreach (var message in replayed)
            {
                Assert.Equal($"{stored[message.Text("channel")![^1] - '0']++}", message.Raw("data"));
            }

            Assert.All(Enumerable.Range(0, Publishers), publisher => Assert.InRange(stored[publisher], acknowledged[publisher], int.MaxValue));
            var standing = await _http.GetFromJsonAsync<string[]>(
                new Uri(server.Url, "/control/search/subscriptions?userId=ann"), TestContext.Current.CancellationToken);
            Assert.Empty(Enumerable.Range(0, records).Select(number => $"record-{number}")
                .Except(standing!.Select(channel => channel.TrimStart('/'))));
            if (kills == 20)
            {
                Assert.InRange(stored.Min(), 20, int.MaxValue);
                return;
            }

            // Each publisher starts with some that are stored already. Their keys must have outlasted the kill too.
            await SubscribeForGoodAsync(server, records++);
            var enough = stored.Select(count => count + random.Next(1, 60)).ToArray();
            await Task.WhenAll([.. Enumerable.Range(0, Publishers).Select(PublishAsync), WriteRecordsAsync()]);

            async Task PublishAsync(int publisher)
            {
                using var client = new BayeuxSocketClient();
                await client.OpenAsync(SocketUrl(server));
                await UntilKilledAsync(async () =>
                {
                    for (int answered = Math.Max(0, acknowledged[publisher] - 3), sent = answered; ;)
                    {
                        for (; sent - answered < InFlight; sent++)
                        {
                            await client.SendAsync(
                                $$$"""{"channel":"/a/{{{publisher}}}","data":{{{sent}}},"ext":{"key":"a key of some length {{{sent}}}"}}""");
                        }

                        (await client.NextReplyAsync()).AssertSuccess();
                        acknowledged[publisher] = Math.Max(acknowledged[publisher], ++answered);
                        if (acknowledged.Zip(enough).All(pair => pair.First >= pair.Second))
                        {
                            server.Kill();
                        }
                    }
                });
            }

            Task WriteRecordsAsync() => UntilKilledAsync(async () =>
            {
                for (; records < 200 * (kills + 1); records++)
                {
                    await SubscribeForGoodAsync(server, records);
                }
            });
        }
    }

    [Fact]
    public async Task A_disk_that_takes_no_more_refuses_publishes_and_says_so_until_there_is_room()
    {
        // The runtime's double mapping of code is a file too, and would be caught by the limit.
        await using var server = await BelfryProcess.ServeAsync(_folder, [], ("DOTNET_EnableWriteXorExecute", "0"));
        var (start, _) = await ResumeAsync(server, null);
        List<string> accepted = [];
        await LimitFileSizeAsync(server, "400000");

        string? error = null;
        for (var i = 0; error is null; i++)
        {
            Assert.InRange(i, 0, 100);
            error = await PublishAsync($"{i} {new string('x', 20_000)}");
        }

        Assert.Equal("503::The server's disk has failed or is full", error);
        Assert.Equal(accepted, (await ResumeAsync(server, start)).Replayed.Select(message => message.Text("data")));
        await LimitFileSizeAsync(server, "unlimited");
        Assert.Null(await PublishAsync("after"));

        server.Kill();
        Assert.Matches("fail: .* disk has failed or is full", (await server.WaitForExitAsync()).Output);
        await using var restarted = await BelfryProcess.ServeAsync(_folder);
        Assert.Equal(accepted, (await ResumeAsync(restarted, start)).Replayed.Select(message => message.Text("data")));

        async Task<string?> PublishAsync(string data)
        {
            var refusal = await _http.TryPublishAsync(server.Url, "/a/x", data);
            accepted.AddRange(refusal is null ? [data] : []);
            return refusal;
        }
    }

    private static Uri SocketUrl(BelfryProcess server) => new UriBuilder(server.Url) { Scheme = "ws" }.Uri;

    private static async Task LimitFileSizeAsync(BelfryProcess server, string bytes)
    {
        using var limit = Process.Start("prlimit", [$"--pid={server.Id}", $"--fsize={bytes}:"]);
        await limit.WaitForExitAsync().InTime();
        Assert.Equal(0, limit.ExitCode);
    }

    private static async Task UntilKilledAsync(Func<Task> work)
    {
        try
        {
            await work();
        }
        catch (Exception error)
            when (error is WebSocketException or HttpRequestException { StatusCode: null } or System.Net.Sockets.SocketException)
        {
            // The server is gone.
        }
    }

    /// <summary>All that followed the position, which must be recoverable, and the position after it.</summary>
    private static async Task<(string Position, List<JsonElement> Replayed)> ResumeAsync(BelfryProcess server, string? since)
    {
        using var client = new BayeuxSocketClient();
        await client.OpenAsync(SocketUrl(server));
        client.Id = (await client.CallAsync(
            """{"channel":"/meta/handshake","version":"1.0","supportedConnectionTypes":["websocket"],"ext":{"belfry":1}}""")).Text("clientId")!;
        await client.ConnectAsync();
        var ext = since is null ? "\"last\":1" : $"\"since\":\"{since}\"";
        var reply = await client.CallAsync(
            $$$"""{"channel":"/meta/subscribe","clientId":"{{{client.Id}}}","subscription":"/a/*","ext":{{{{ext}}}}}""");
        Assert.True(since is null || reply.GetProperty("ext").GetProperty("recovered").GetBoolean(), reply.ToString());

        List<JsonElement> replayed = [];
        for (var next = await client.NextDeliveryAsync(); ; next = await client.NextDeliveryAsync())
        {
            if (next.Text("channel") == "/meta/notice")
            {
                Assert.Equal("live", next.GetProperty("data").Text("type"));
                return (next.GetProperty("data").Text("position")!, replayed);
            }

            replayed.Add(next);
        }
    }

    private async Task SubscribeForGoodAsync(BelfryProcess server, int number)
    {
        using var response = await _http.PostAsJsonAsync(
            new Uri(server.Url, "/control/subscription/subscribe?method=users:ann"), new { data = new { type = "record", id = number } });
        response.EnsureSuccessStatusCode();
    }
}
