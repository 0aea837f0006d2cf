using System.CommandLine;
using System.Diagnostics;
using System.Net.Http.Json;
using System.Net.WebSockets;
using System.Text.Json;

namespace Belfry.Bench;

/// <summary>The executable is killed, and when it is back every client connects and resumes at the same moment.</summary>
internal static class ResumeStorm
{
    private const string Channel = "/bench/news";
    private const int Missed = 100;

    public static Command Create()
    {
        var executable = new Argument<FileInfo>("belfry") { Description = "The published executable." }.AcceptExistingOnly();
        var clients = new Option<int>("--clients") { Description = "How many resume.", DefaultValueFactory = _ => 10_000 };
        var command = new Command("resume-storm", "10,000 WebSocket clients resume at once after a crash.") { executable, clients };
        command.SetAction((parsed, stop) => RunAsync(parsed.GetRequiredValue(executable), parsed.GetValue(clients), stop));
        return command;
    }

    private static async Task<int> RunAsync(FileInfo executable, int count, CancellationToken stop)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(stop);
        deadline.CancelAfter(TimeSpan.FromMinutes(3));
        using var folder = new Scratch();
        File.WriteAllText(
            folder.PathOf("belfry.json"),
            """{ "channels": [{ "match": "/bench/*", "subscribe": "anyone", "publish": "anyone", "history": { "count": 1000 } }] }""");

        string since;
        using (var doomed = await ServerProcess.StartAsync(executable, folder, deadline.Token))
        using (var first = new BayeuxSocket(deadline.Token))
        {
            since = (await first.SubscribeAsync(doomed.Url, Channel, new { })).GetProperty("position").GetString()!;
            await PublishAsync(doomed.Url, Enumerable.Range(0, Missed), deadline.Token);
        }

        using var server = await ServerProcess.StartAsync(executable, folder, deadline.Token);
        var clients = Enumerable.Range(0, count).Select(_ => new BayeuxSocket(deadline.Token)).ToList();
        var clock = Stopwatch.StartNew();
        var failures = await Task.WhenAll(clients.Select(client => TryAsync(async () =>
        {
            var reply = await client.SubscribeAsync(server.Url, Channel, new { since });
            await (reply.GetProperty("recovered").GetBoolean()
                ? ExpectAsync(client, 0, Missed)
                : throw new InvalidDataException("It was told of a gap."));
        })));
        Console.WriteLine($"{count:N0} clients connected and replayed {Missed} messages each in {clock.Elapsed.TotalSeconds:F1} s");
        Console.WriteLine($"The server has used {server.Usage}");

        // The next message shows that each has joined the live flow, with nothing repeated.
        await PublishAsync(server.Url, [Missed], stop);
        failures = await Task.WhenAll(
            clients.Select(async (client, index) => failures[index] ?? await TryAsync(() => ExpectAsync(client, Missed, 1))));
        clients.ForEach(client => client.Dispose());
        foreach (var (failure, times) in failures.OfType<string>().CountBy(failure => failure).Take(5))
        {
            Console.WriteLine($"{times:N0} x {failure}");
        }

        var recovered = failures.Count(failure => failure is null);
        return Figures.Judge($"{recovered:N0} of {count:N0} got every message once and in order", "all", recovered == count);
    }

    private static async Task PublishAsync(Uri url, IEnumerable<int> numbers, CancellationToken stop)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        using var response = await http.PostAsJsonAsync(url, numbers.Select(data => new { channel = Channel, data }).ToList(), stop);
        if ((await response.Content.ReadFromJsonAsync<JsonElement[]>(stop))!.Any(reply => !reply.GetProperty("successful").GetBoolean()))
        {
            throw new InvalidDataException("A publish was refused.");
        }
    }

    private static async Task ExpectAsync(BayeuxSocket client, int first, int count)
    {
        foreach (var expected in Enumerable.Range(first, count))
        {
            if ((await client.NextOnAsync(Channel)).GetProperty("data").GetInt32() != expected)
            {
                throw new InvalidDataException($"Message {expected} did not come in its turn.");
            }
        }
    }

    private static async Task<string?> TryAsync(Func<Task> work)
    {
        try
        {
            await work();
            return null;
        }
        catch (Exception error) when (error is WebSocketException or InvalidDataException or OperationCanceledException)
        {
            return error.GetBaseException().Message;
        }
    }
}
