using System.CommandLine;
using System.Diagnostics;

namespace Belfry.Bench;

/// <summary>Whether resuming from the last 100 messages costs more in a long history than in a short one.</summary>
internal static class ResumeCost
{
    private const int Short = 10_000;
    private const int Missed = 100;
    private const int Samples = 500;

    // Timings this short differ by several per cent from run to run. A cost that grew with the history would be 100 x.
    private const double Same = 1.25;

    private static readonly (string What, string Pattern)[] s_cases =
    [
        ("a busy channel", "/bench/busy"),
        ("a quiet channel", "/bench/quiet/0"),
        ("a wildcard over 1,000 busy channels", "/bench/many/*"),
        ("a wildcard over 4 quiet channels", "/bench/quiet/*"),
        ("the whole namespace", "/bench/**"),
    ];

    public static Command Create()
    {
        var messages = new Option<int>("--messages") { Description = "The size of the long history.", DefaultValueFactory = _ => 1_000_000 };
        var command = new Command("resume-cost", "Resuming from the last 100 messages of 10,000 and of 1,000,000.") { messages };
        command.SetAction((parsed, _) => RunAsync(parsed.GetValue(messages)));
        return command;
    }

    private static async Task<int> RunAsync(int messages)
    {
        await using var small = await FillAsync(Short);
        await using var large = await FillAsync(messages);
        var missed = 0;
        foreach (var (what, pattern) in s_cases)
        {
            var (inSmall, inLarge) = (await PositionAsync(small.Belfry, pattern), await PositionAsync(large.Belfry, pattern));
            List<(double Small, double Large)> times = [];
            for (var sample = 0; sample < 2 * Samples; sample++)
            {
                times.Add((await ResumeAsync(small.Belfry, pattern, inSmall), await ResumeAsync(large.Belfry, pattern, inLarge)));
            }

            // The first half only warms up.
            var (few, many) = (times.Skip(Samples).Select(time => time.Small).Median(), times.Skip(Samples).Select(time => time.Large).Median());
            missed |= Figures.Judge(
                $"{what,-36} {few,5:F0} µs in {Short:N0}, {many,5:F0} µs in {messages:N0}: {many / few:F2} x",
                $"at most {Same}",
                many / few <= Same);
        }

        return missed;
    }

    // The quiet channels get 500 messages in all, spread over the whole history however long it is.
    private static async Task<EmbeddedServer> FillAsync(int messages)
    {
        var server = await EmbeddedServer.StartAsync(historyCount: messages);
        var quietEvery = messages / 500;
        foreach (var numbers in Enumerable.Range(0, messages).Chunk(4000))
        {
            await Task.WhenAll(numbers.Select(number => server.Belfry.PublishJsonAsync(ChannelOf(number), EmbeddedServer.Payload).AsTask()));
        }

        return server;

        string ChannelOf(int number) =>
            number % quietEvery == 0 ? $"/bench/quiet/{number / quietEvery % 4}"
            : number % 2 == 0 ? "/bench/busy"
            : $"/bench/many/{number / 2 % 1000}";
    }

    private static async Task<string> PositionAsync(BelfryServer belfry, string pattern)
    {
        await using var subscription = await belfry.SubscribeAsync<string>(pattern, new SubscriptionOptions { Last = Missed });
        return subscription.Position!;
    }

    /// <returns>Microseconds from the subscribe to the last missed message.</returns>
    private static async Task<double> ResumeAsync(BelfryServer belfry, string pattern, string since)
    {
        var clock = Stopwatch.StartNew();
        await using var subscription = await belfry.SubscribeAsync<string>(pattern, new SubscriptionOptions { Since = since });
        var whole = await subscription.Take(Missed).CountAsync(message => !message.FollowsGap).AsTask().WaitAsync(TimeSpan.FromSeconds(30));
        return whole == Missed ? clock.Elapsed.TotalMicroseconds : throw new InvalidOperationException($"{pattern} was not recovered.");
    }
}
