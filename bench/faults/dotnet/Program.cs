// The fault run's .NET clients, one for each loopback port. The argument is their longest pause between attempts, in seconds.
// It ends when its input does, and with 1 as soon as a client gives up.
//
//   It reads                           and writes
//   PORT subscribe PATTERN             PORT live, and then PORT gap or PORT message CHANNEL NUMBER POSITION
//   PORT publish CHANNEL NUMBER...     PORT acknowledged
using System.Globalization;
using System.Threading.Channels;
using Belfry.Client;

var longestPause = TimeSpan.FromSeconds(NumberOf(args[0]));
var clients = new Dictionary<string, BelfryClient>();
var output = Channel.CreateUnbounded<string>(new() { SingleReader = true });

_ = ExitOnFailureAsync(WriteOutputAsync());
while (Console.ReadLine() is { } line)
{
    _ = ExitOnFailureAsync(line.Split(' ') switch
    {
        [var port, "subscribe", var pattern] => SubscribeAsync(port, pattern),
        [var port, "publish", var channel, .. var numbers] => PublishAsync(port, channel, numbers),
        _ => throw new FormatException($"This is no command: {line}"),
    });
}

BelfryClient ClientAt(string port)
{
    if (!clients.TryGetValue(port, out var client))
    {
        clients[port] = client = new($"http://127.0.0.1:{port}", new() { Transport = ClientTransport.WebSocket, MaxRetryDelay = longestPause });
    }

    return client;
}

async Task SubscribeAsync(string port, string pattern)
{
    await using var subscription = await ClientAt(port).SubscribeAsync<int>(pattern, new ClientSubscriptionOptions { YieldGaps = true });
    output.Writer.TryWrite($"{port} live");
    await foreach (var message in subscription)
    {
        output.Writer.TryWrite(message.IsGap ? $"{port} gap" : $"{port} message {message.Channel} {message.Data} {message.Position}");
    }
}

async Task PublishAsync(string port, string channel, string[] numbers)
{
    var client = ClientAt(port);
    await Task.WhenAll(numbers.Select(number => client.PublishAsync(channel, NumberOf(number))));
    output.Writer.TryWrite($"{port} acknowledged");
}

async Task WriteOutputAsync()
{
    await using var writer = new StreamWriter(Console.OpenStandardOutput(), bufferSize: 1 << 16);
    while (await output.Reader.WaitToReadAsync())
    {
        while (output.Reader.TryRead(out var line))
        {
            await writer.WriteLineAsync(line);
        }

        await writer.FlushAsync();
    }
}

static async Task ExitOnFailureAsync(Task work)
{
    try
    {
        await work;
    }
    catch (Exception error)
    {
        await Console.Error.WriteLineAsync(error.ToString());
        Environment.Exit(1);
    }
}

static int NumberOf(string text) => int.Parse(text, CultureInfo.InvariantCulture);
