using System.Threading.Channels;
using Belfry.Sessions;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.SocketIo.Applications;

/// <summary>What an application's handlers have noted, in order.</summary>
internal sealed class Journal
{
    private readonly Channel<string> _lines = Channel.CreateUnbounded<string>();

    public void Add(string line) => _lines.Writer.TryWrite(line);

    /// <summary>Notes each connect and disconnect with the client's rooms, and what the event <c>note</c> says.</summary>
    public SocketIoBuilder Follow(SocketIoBuilder io) => io
        .OnConnect((SocketIoClient client) => Add($"connect {client.Recovered} [{string.Join(',', client.Rooms)}]"))
        .On("note", Add)
        .OnDisconnect((SocketIoClient client, string reason) => Add($"{reason} [{string.Join(',', client.Rooms)}]"));

    public async Task ExpectAsync(params string[] lines)
    {
        foreach (var line in lines)
        {
            Assert.Equal(line, await _lines.Reader.ReadAsync().InTime());
        }
    }

    /// <summary>Stops the hosts, which wait for their last handlers, and gives the lines that are left.</summary>
    public async Task<List<string>> RestAfterAsync(params TestHost[] hosts)
    {
        foreach (var host in hosts)
        {
            await host.StopAsync();
        }

        _lines.Writer.Complete();
        return await _lines.Reader.ReadAllAsync().ToListAsync();
    }
}

/// <summary>Test hosts that have Socket.IO handlers.</summary>
internal static class Apps
{
    public static Task<TestHost> StartAsync(
        Action<SocketIoBuilder> handlers, Action<BelfryOptions>? options = null, Action<BelfryBuilder>? belfry = null, FakeTimeProvider? time = null) =>
        ApiCalls.StartAsync(time, options, belfry, With(handlers));

    /// <summary>Beside the handlers, it has <c>join</c>, and the namespace <c>/admin</c> with only that.</summary>
    public static Action<WebApplication> With(Action<SocketIoBuilder> handlers) => app =>
    {
        app.MapBelfry();
        app.MapSocketIo("/admin").On("join", JoinAsync);
        handlers(app.MapSocketIo().On("join", JoinAsync));
    };

    public static SocketIoServer Io(this TestHost host) => host.Services.GetRequiredService<SocketIoServer>();

    /// <summary>Completes once it refuses new messages.</summary>
    public static Task StoppingAsync(this TestHost host) => Deadline.UntilAsync(() => host.Services.GetRequiredService<NodeState>().IsStopping);

    public static async Task<SocketIoWire> InRoomsAsync(this TestHost host, params string[] rooms)
    {
        var client = await SocketIoWire.ConnectAsync(host);
        Assert.Equal("[]", await client.AckOfAsync(System.Text.Json.JsonSerializer.Serialize<object[]>(["join", rooms])));
        return client;
    }

    public static async Task<SocketIoClient> FindAsync(this TestHost host, SocketIoWire client) =>
        Assert.Single(await host.Io().To(client.Id!).GetClientsAsync().InTime());

    public static async Task<string> AckOfAsync(this SocketIoWire client, string json) => (await client.CallAsync(json)).Json;

    /// <summary>For each client the names of the events that it has coming, found by emitting a last one to everyone.</summary>
    public static async Task<string[]> HeardByAsync(this TestHost host, params SocketIoWire[] clients)
    {
        await host.Io().All.EmitAsync("end").InTime();
        return await Task.WhenAll(clients.Select(async client =>
        {
            List<string> names = [];
            while ((await client.NextAsync()).Data[0].GetString() is not "end" and var name)
            {
                names.Add(name!);
            }

            return string.Join(' ', names);
        }));
    }

    /// <summary>The <c>auth</c> with which to recover the session that this connect reply began.</summary>
    public static string Recovering(this SocketIoPacket reply) => $$"""{"pid":"{{reply.Data.Text("pid")}}"}""";

    private static async Task JoinAsync(SocketIoClient client, string[] rooms)
    {
        foreach (var room in rooms)
        {
            await client.JoinAsync(room);
        }
    }
}
