using System.CommandLine;
using Belfry.Client;

namespace Belfry.Server.Commands;

/// <summary><c>belfry publish</c>: one message, or one for each line of the input. It ends when all are acknowledged.</summary>
internal static class PublishCommand
{
    private const int MaxAttempts = 8;
    private const int MostWaiting = 1000;
    private const int MostWaitingChars = 1 << 20;

    public static Command Create()
    {
        var command = new Command("publish", "Publish a JSON message.");
        var flags = new ClientFlags(command);
        var json = new Argument<string>("json") { Description = "The message's data, or - for one message from each line of the input." };
        var key = new Option<string>("--key") { Description = "An idempotency key, so that running the command again publishes nothing." };
        command.Add(json);
        command.Add(key);
        command.SetAction((parsed, _) => RunAsync(flags, parsed, parsed.GetRequiredValue(json), parsed.GetValue(key)));
        return command;
    }

    private static Task RunAsync(ClientFlags flags, ParseResult parsed, string json, string? key)
    {
        if (json == "-")
        {
            return flags.RunAsync(parsed, MaxAttempts, (client, channel) => PublishLinesAsync(client, channel, key));
        }

        var data = JsonArgument.Parse(json, "The message");
        return flags.RunAsync(parsed, MaxAttempts, (client, channel) =>
            client.PublishAsync(channel, data, new ClientPublishOptions { Key = key }));
    }

    private static async Task PublishLinesAsync(BelfryClient client, string channel, string? key)
    {
        Queue<(Task Acknowledged, int Chars)> waiting = [];
        var chars = 0;
        try
        {
            await foreach (var (number, line) in InputLines.ReadAsync(Console.OpenStandardInput()))
            {
                var data = JsonArgument.Parse(line, $"Line {number}", "Each line must hold one whole message, as \"jq -c\" writes them.");
                var options = new ClientPublishOptions { Key = key is null ? null : $"{key}:{number}" };
                waiting.Enqueue((client.PublishAsync(channel, data, options), line.Length));
                chars += line.Length;
                while (waiting.TryPeek(out var first)
                    && (first.Acknowledged.IsCompleted || waiting.Count > MostWaiting || chars > MostWaitingChars))
                {
                    chars -= waiting.Dequeue().Chars;
                    await first.Acknowledged;
                }
            }
        }
        finally
        {
            // Also after a bad line: all before it are to be published.
            await Task.WhenAll(waiting.Select(one => one.Acknowledged));
        }
    }
}
