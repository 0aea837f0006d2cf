namespace Belfry.Tests.Transport;

/// <summary>
/// Tests that run once on each carrier, through a nested class for each. Every test has a server of its own, which it may
/// set up before the first connection starts it.
/// </summary>
public abstract class CarrierTests(TransportMode transport) : IAsyncDisposable
{
    private readonly List<IDisposable> _clients = [];

    private protected EchoServer Server { get; } = new(transport);

    public async ValueTask DisposeAsync()
    {
        _clients.ForEach(client => client.Dispose());
        await Server.DisposeAsync();
        GC.SuppressFinalize(this);
    }

    private protected static byte[] Noise(int length, int seed = 1)
    {
        var bytes = new byte[length];
        new Random(seed).NextBytes(bytes);
        return bytes;
    }

    /// <summary>Several times what the kernel will buffer for a client that is not reading.</summary>
    private protected static Frame[] Flood() => [.. Enumerable.Range(0, 200).Select(i => Frame.OfBinary(Noise(80_000 + i, seed: i)))];

    private protected async Task<(RawWebSocket Client, EchoHandler Handler)> OpenAsync(params string[] headers)
    {
        var opened = await Server.OpenAsync(headers);
        _clients.Add(opened.Client);
        return opened;
    }

    private protected async Task<RawWebSocket> ConnectAsync()
    {
        var client = await Server.ConnectAsync();
        _clients.Add(client);
        return client;
    }

    /// <summary>Checks that every loop still serves new clients.</summary>
    private protected async Task ExpectOthersServedAsync()
    {
        Server.Handler = null;
        for (var i = 0; i < EchoServer.Loops; i++)
        {
            await (await OpenAsync()).Client.ExpectEchoAsync();
        }
    }

    /// <summary>For a client with a backlog. The kernel's clock says when it last read, so no fake time can be given.</summary>
    private protected Task PassTimeUntilNoSocketsAsync() => Patience.UntilAsync(() =>
    {
        Server.Time.Advance(TimeSpan.FromSeconds(5));
        return Server.Sockets.Count == 0;
    });

    private protected Task UntilNoSocketsAsync() => Patience.UntilAsync(() => Server.Sockets.Count == 0);
}
