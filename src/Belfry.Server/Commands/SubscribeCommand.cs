using System.CommandLine;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Belfry.Client;
using Microsoft.Win32.SafeHandles;

namespace Belfry.Server.Commands;

/// <summary><c>belfry subscribe</c>: a line of JSON for each message on the output, and all else on the error stream.</summary>
internal static class SubscribeCommand
{
    public static Command Create()
    {
        var command = new Command("subscribe", "Print the messages of a channel or pattern, one line of JSON each.");
        var flags = new ClientFlags(command);
        var since = new Option<string>("--since") { Description = "First replay what came after this position.", HelpName = "position" };
        var last = new Option<uint?>("--last") { Description = "First replay this many of the newest messages.", HelpName = "n" };
        var filter =
            new Option<string>("--filter") { Description = """Only messages with these values: {"ticker":["A","B"]}.""", HelpName = "json" };
        var count = new Option<uint?>("--count") { Description = "End after this many messages.", HelpName = "n" };
        var dataOnly = new Option<bool>("--data-only") { Description = "Print each message's data alone." };
        foreach (var option in (Option[])[since, last, filter, count, dataOnly])
        {
            command.Add(option);
        }

        command.SetAction((parsed, _) =>
        {
            var options = new ClientSubscriptionOptions
            {
                Since = parsed.GetValue(since),
                Last = parsed.GetValue(last) is { } newest ? int.CreateSaturating(newest) : null,
                Filter = parsed.GetValue(filter) is { } text ? FilterOf(text) : null,
                YieldGaps = true,
            };
            return flags.RunAsync(parsed, maxAttempts: null, (client, channel) =>
                PrintAsync(client, channel, options, parsed.GetValue(count) ?? long.MaxValue, parsed.GetValue(dataOnly)));
        });
        return command;
    }

    private static JsonObject FilterOf(string text) => JsonArgument.Parse(text, "--filter") is { ValueKind: JsonValueKind.Object } filter
        ? JsonObject.Create(filter)!
        : throw new StartupException("--filter must be a JSON object.");

    private static async Task PrintAsync(BelfryClient client, string channel, ClientSubscriptionOptions options, long count, bool dataOnly)
    {
        await using var output = OpenOutput();
        await using var subscription = await client.SubscribeAsync<JsonElement>(channel, options);
        await using var messages = subscription.GetAsyncEnumerator();
        _ = ReportOutagesAsync(client);
        while (count > 0 && await messages.MoveNextAsync())
        {
            if (messages.Current.IsGap)
            {
                await Console.Error.WriteLineAsync($"belfry: messages of {channel} may have been missed");
                continue;
            }

            try
            {
                output.Write(LineOf(messages.Current, dataOnly));
                count--;
            }
            catch (IOException error)
            {
                // A closed pipe means that the reader has had enough, as head does.
                const int brokenPipe = 32;
                count = error.HResult == brokenPipe ? 0 : throw new StartupException($"Cannot write the output. {error.Message}");
            }
        }
    }

    private static async Task ReportOutagesAsync(BelfryClient client)
    {
        var before = ClientState.Connected;
        await foreach (var (state, error) in client.WatchStateAsync())
        {
            if (state != before && state != ClientState.Closed)
            {
                await Console.Error.WriteLineAsync(error is null ? "belfry: connected again" : $"belfry: reconnecting. {error.Message}");
            }

            before = state;
        }
    }

    private static byte[] LineOf(ClientMessage<JsonElement> message, bool dataOnly)
    {
        var line = default(PooledBuffer);
        if (dataOnly)
        {
            line.Append(message.Json.Span);
        }
        else
        {
            line.Append("{"u8);
            line.AppendMember("\"channel\":"u8, message.Channel);
            line.AppendMember("\"data\":"u8, message.Json.Span);
            line.AppendMember("\"user\":"u8, message.UserId);
            line.AppendMember("\"position\":"u8, message.Position);
            line.AppendMember("\"followsGap\":"u8, message.FollowsGap ? "true"u8 : []);
            line.CloseWith("}"u8);
        }

        line.Append("\n"u8);

        // The data is as it was published. In JSON a raw line break can only be white space.
        var bytes = line.ToArrayAndRelease();
        bytes.AsSpan(..^1).Replace((byte)'\n', (byte)' ');
        bytes.AsSpan(..^1).Replace((byte)'\r', (byte)' ');
        return Console.IsOutputRedirected ? bytes : Encoding.UTF8.GetBytes(TerminalText.Escape(Encoding.UTF8.GetString(bytes.AsSpan(..^1))) + "\n");
    }

    // The console's own stream hides a closed pipe, so the command would run on for ever.
    private static Stream OpenOutput() =>
        !OperatingSystem.IsWindows() && Console.IsOutputRedirected
        && new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0) is { CanSeek: false } pipe
            ? pipe
            : Console.OpenStandardOutput();
}
