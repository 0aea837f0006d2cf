using System.CommandLine;
using System.Diagnostics;
using Belfry.Client;
using Microsoft.AspNetCore.Http.Connections;
using Microsoft.AspNetCore.SignalR.Client;

namespace Belfry.Bench;

/// <summary>
/// Calls a second on one WebSocket with JSON: Belfry's client and server against SignalR's, each server in a process of its
/// own.
/// </summary>
internal static class RemoteCalls
{
    public static RootCommand Create()
    {
        var seconds = new Option<double>("--seconds") { Description = "How long each side runs in each round.", DefaultValueFactory = _ => 3 };
        var rounds =
            new Option<int>("--rounds") { Description = "How many rounds count, after one to warm up.", DefaultValueFactory = _ => 5 };
        var inFlight = new Option<int>("--in-flight") { Description = "How many calls are under way at once.", DefaultValueFactory = _ => 64 };
        var command = new RootCommand("Remote calls on one connection, against SignalR.") { seconds, rounds, inFlight };
        command.SetAction((parsed, _) =>
            RunAsync(
                TimeSpan.FromSeconds(parsed.GetValue(seconds)), Math.Max(1, parsed.GetValue(rounds)), Math.Max(1, parsed.GetValue(inFlight))));
        return command;
    }

    private static async Task<int> RunAsync(TimeSpan length, int rounds, int inFlight)
    {
        using var belfryServer = await CallServer.StartAsync(hubCallsAtOnce: null);
        using var serialServer = await CallServer.StartAsync(hubCallsAtOnce: 1);
        using var parallelServer = await CallServer.StartAsync(hubCallsAtOnce: inFlight);
        await using var belfry =
            new BelfryClient(belfryServer.Url, new BelfryClientOptions { Transport = ClientTransport.WebSocket, MaxAttempts = 1 });
        await using var serial = await ConnectAsync(serialServer.Url);
        await using var parallel = await ConnectAsync(parallelServer.Url);
        (string Name, Func<Sum, Task<int>> Call, List<double> Rates)[] sides =
        [
            ("Belfry", sum => belfry.CallAsync<int>("add", sum), []),
            ("SignalR, a client's calls one at a time (its default)", sum => serial.InvokeAsync<int>("Add", sum), []),
            ("SignalR, a client's calls side by side", sum => parallel.InvokeAsync<int>("Add", sum), []),
        ];

        // In turns, so that a drift in the machine's speed hits all alike.
        for (var round = 0; round <= rounds; round++)
        {
            foreach (var (_, call, rates) in sides)
            {
                rates.Add(await MeasureAsync(call, inFlight, length).WaitAsync(length + TimeSpan.FromSeconds(30)));
            }
        }

        var medians = Array.ConvertAll(sides, side => side.Rates.Skip(1).Median());
        foreach (var (side, median) in sides.Zip(medians))
        {
            Console.WriteLine($"{side.Name,-55}{median,10:N0} calls a second");
        }

        var gain = medians[0] / medians[1..].Max();
        return Figures.Judge($"{gain:F2} x the faster SignalR", "at least 1.5 with 64 in flight", gain >= 1.5);
    }

    private static async Task<HubConnection> ConnectAsync(Uri server)
    {
        var connection = new HubConnectionBuilder().WithUrl(new Uri(server, "/hub"), HttpTransportType.WebSockets).Build();
        await connection.StartAsync();
        return connection;
    }

    private static async Task<double> MeasureAsync(Func<Sum, Task<int>> call, int inFlight, TimeSpan length)
    {
        var clock = Stopwatch.StartNew();
        var counts = await Task.WhenAll(Enumerable.Range(0, inFlight).Select(async caller =>
        {
            var count = 0;
            for (; clock.Elapsed < length; count++)
            {
                if (await call(new Sum(caller, count)) != caller + count)
                {
                    throw new InvalidOperationException("A call gave the wrong result.");
                }
            }

            return count;
        }));
        return counts.Sum() / clock.Elapsed.TotalSeconds;
    }
}
