using Belfry.Client;
using Belfry.Tests.Support;

namespace Belfry.Tests.Client;

/// <summary>Against the real Faye server, from node_modules.</summary>
public sealed class FayeTests
{
    private const string Server = """
        const server = require('http').createServer(), faye = new (require('faye').NodeAdapter)({ mount: '/faye', timeout: 20 });
        const incoming = (message, next) => next(message.subscription === '/closed' ? { ...message, error: 'Keep out' } : message);
        faye.addExtension({ incoming });
        faye.attach(server);
        server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/faye`));
        process.stdin.on('end', process.exit).resume();
        """;

    public static TheoryData<ClientTransport> Transports => Clients.HttpTransports;

    [Theory]
    [MemberData(nameof(Transports))]
    public async Task It_publishes_subscribes_is_refused_and_comes_back_with_a_gap(ClientTransport transport)
    {
        using var faye = new ChildProcess("node", "-e", Server);
        using var proxy = new CuttingProxy(new Uri(await faye.ReadLineAsync()));
        await using var client = Clients.To(proxy.Url, transport);
        var (named, wild) = (await client.ReadAsync("/a/b"), await client.ReadAsync("/a/*", new() { Last = 5 }));

        await Task.WhenAll(Enumerable.Range(0, 300).Select(number => client.PublishAsync("/a/b", number))).InTime();
        await Task.WhenAll(named.ExpectRangeAsync(0, 300), wild.ExpectRangeAsync(0, 300));
        Assert.True(await Assert.ThrowsAsync<RefusedException>(() => client.ReadAsync("/closed")) is { Code: null, Reason: "Keep out" });

        await (await proxy.OutageAsync(client)).DisposeAsync();
        await client.ReadAsync("/other");
        await client.PublishAsync("/a/b", 300).InTime();

        Assert.True(await named.NextAsync() is { Data: 300, FollowsGap: true });
    }
}
