namespace Belfry.Tests.Transport;

// These count the whole process's descriptors, so nothing else may run beside them.
[Collection(nameof(DescriptorTests))]
[CollectionDefinition(nameof(DescriptorTests), DisableParallelization = true)]
public sealed class DescriptorTests
{
    [Theory]
    [InlineData(TransportMode.Auto)]
    [InlineData(TransportMode.Portable)]
    public async Task Descriptors_are_released_as_clients_leave_and_when_the_server_stops(TransportMode transport)
    {
        // The runtime opens an epoll of its own with its first socket, and keeps it.
        await using (var first = new EchoServer(transport))
        {
            (await first.OpenAsync()).Client.Dispose();
        }

        var before = Descriptors();
        await using var server = new EchoServer(transport);
        await server.StartAsync();
        var listening = Descriptors();
        Assert.Equal(transport == TransportMode.Auto ? 1 + (2 * EchoServer.Loops) : 1, listening.Except(before).Count());

        for (var i = 0; i < 30; i++)
        {
            using var client = i % 3 == 0 ? await server.ConnectAsync() : (await server.OpenAsync()).Client;
            await client.SendAsync(i % 3 == 0 ? "GET / HT"u8.ToArray() : Frame.OfText("unfinished").ToMasked()[..8]);
            (i % 2 == 0 ? client.Reset : (Action)client.Dispose)();
        }

        await Patience.UntilAsync(() => Descriptors().IsSubsetOf(listening));

        using (await server.ConnectAsync())
        using ((await server.OpenAsync()).Client)
        {
            await server.DisposeAsync();
        }

        await Patience.UntilAsync(() => Descriptors().IsSubsetOf(before));
    }

    private static HashSet<string> Descriptors() =>
    [
        .. Directory.GetFileSystemEntries("/proc/self/fd")
            .Select(path => $"{path} {new FileInfo(path).LinkTarget}")
            .Where(entry => entry.Contains("socket:") || entry.Contains("[eventpoll]") || entry.Contains("[eventfd]")),
    ];
}
