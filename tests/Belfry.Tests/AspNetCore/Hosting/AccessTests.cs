using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.Hosting;

public sealed class AccessTests
{
    private const string OwnMachineOnly =
        "403:/a:Forbidden channel. This server has no rules and is open to its own machine only. Start it with --open to let everyone in";

    private static readonly (string, string)[] s_outsiders =
    [
        ("Origin", "https://other.example"), ("Origin", "null"), ("Origin", "http://localhost.other.example"), ("Origin", "http://127.0.0.1.other.example"),
        ("Referer", "https://other.example/page"), ("Sec-Fetch-Site", "cross-site"), ("Host", "rebound.example"),
        ("X-Forwarded-For", "203.0.113.9"), ("X-Forwarded-For", "127.0.0.1"), ("Forwarded", "for=203.0.113.9"), ("X-Real-IP", "203.0.113.9"), ("Via", "1.1 proxy"),
    ];

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task An_embedded_server_is_closed_to_clients_but_not_to_its_host(Via via)
    {
        const string Closed = "403:/a:Forbidden channel. This server is closed until its host adds rules or calls OpenToEveryone()";
        await using var host = await TestHost.StartAsync(via.Carrier(), open: false);
        var inProcess = await host.Server.SubscribeAsync<int>("/a");
        var client = await host.ClientAsync(via).JoinAsync();

        (await client.SubscribeAsync("/a")).AssertError(Closed);
        (await client.PublishAsync("/a", "1")).AssertError(Closed);

        await host.Server.PublishAsync("/a", 2);
        Assert.Equal(2, (await inProcess.FirstAsync(1))[0].Data);
    }

    [Fact]
    public async Task Options_that_a_host_registers_for_its_own_use_do_not_open_the_server()
    {
        await using var host = await TestHost.StartAsync(
            belfry: belfry => belfry.Services.AddSingleton(new BelfryOptions { OpenTo = Audience.Everyone }), open: false);
        var client = await host.ClientAsync(Via.NativeSocket).JoinAsync();

        (await client.SubscribeAsync("/a")).AssertError("403:/a:Forbidden channel. This server is closed until its host adds rules or calls OpenToEveryone()");
    }

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Open_to_everyone_lets_outsiders_in(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.OpenToEveryone(), open: false);
        var client = await host.ClientAsync(via, ("Origin", "https://other.example"), ("X-Forwarded-For", "203.0.113.9")).JoinAsync("/a");

        await client.PublishAsync("/a", "1");

        Assert.Equal(["1"], await client.NextDataAsync());
    }

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task Open_to_this_machine_lets_its_programs_and_pages_in(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.OpenToThisMachine(), open: false);

        foreach (var header in new[]
        {
            ("User-Agent", "curl"), ("Origin", "http://localhost:3000"), ("Origin", "http://127.0.0.1:8080"), ("Origin", "http://[::1]"),
            ("Origin", "https://app.localhost"), ("Referer", "http://localhost:3000/page"), ("Host", "localhost:9292"), ("Host", "[::1]:9292"),
        })
        {
            var client = await host.ClientAsync(via, header).JoinAsync("/a");
            (await client.PublishAsync("/a", "1")).AssertSuccess();
        }
    }

    [Theory, ClassData(typeof(EveryTransport))]
    public async Task Open_to_this_machine_refuses_other_sites_and_whatever_a_proxy_forwarded(Via via)
    {
        await using var host = await TestHost.StartAsync(via.Carrier(), belfry: belfry => belfry.OpenToThisMachine(), open: false);

        foreach (var header in s_outsiders)
        {
            var client = await host.ClientAsync(via, header).JoinAsync();
            (await client.SubscribeAsync("/a")).AssertError(OwnMachineOnly);
            (await client.PublishAsync("/a", "1")).AssertError(OwnMachineOnly);
        }
    }
}
