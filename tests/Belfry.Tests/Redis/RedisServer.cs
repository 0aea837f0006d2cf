using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

/// <summary>A real redis-server on a free loopback port, with a folder of its own.</summary>
public sealed class RedisServer : IAsyncLifetime
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("belfry-redis-");
    private Process? _process;

    public int Port { get; } = FreePort();

    public string Address => $"127.0.0.1:{Port}";

    public static int FreePort()
    {
        using var probe = new TcpListener(IPAddress.Loopback, 0);
        probe.Start();
        return ((IPEndPoint)probe.LocalEndpoint).Port;
    }

    public async ValueTask InitializeAsync() => await StartAsync();

    public static async Task<RedisServer> RunAsync(params string[] arguments)
    {
        var server = new RedisServer();
        await server.StartAsync(arguments);
        return server;
    }

    public static async Task<RedisServer> SentinelAsync(RedisServer master, string name, params string[] settings)
    {
        var sentinel = new RedisServer();
        await File.WriteAllLinesAsync(Path.Combine(sentinel._folder.FullName, "sentinel.conf"),
        [
            "bind 127.0.0.1", $"port {sentinel.Port}", $"sentinel monitor {name} 127.0.0.1 {master.Port} 1",
            $"sentinel down-after-milliseconds {name} 1000", $"sentinel failover-timeout {name} 2000", .. settings,
        ]);
        await sentinel.LaunchAsync(["sentinel.conf", "--sentinel"], "+monitor");
        return sentinel;
    }

    public Task StartAsync(params string[] arguments) => LaunchAsync(
        ["--bind", "127.0.0.1", "--port", $"{Port}", "--save", "", "--repl-diskless-sync-delay", "0", .. arguments], "Ready to accept connections");

    /// <summary>Kills it, and starts it from its last snapshot.</summary>
    public async Task RestartAsync(params string[] arguments)
    {
        await KillAsync();
        await StartAsync(arguments);
    }

    /// <summary>Starts a replica, and completes when that has acknowledged a write.</summary>
    public async Task<RedisServer> AddReplicaAsync(int? throughPort = null)
    {
        var replica = await RunAsync("--replicaof", "127.0.0.1", $"{throughPort ?? Port}");
        await CallAsync("SET replicated yes");
        await replica.UntilAsync("INFO replication", "master_link_status:up");
        await CallAsync("SET replicated twice");
        await replica.UntilAsync("GET replicated", "twice");
        return replica;
    }

    /// <summary>What redis-cli prints for a command whose words have no spaces.</summary>
    public async Task<string> CallAsync(string command)
    {
        using var cli = Process.Start(new ProcessStartInfo("redis-cli", ["-h", "127.0.0.1", "-p", $"{Port}", .. command.Split(' ')])
        {
            RedirectStandardOutput = true,
        })!;
        return (await cli.StandardOutput.ReadToEndAsync().InTime()).Trim();
    }

    public Task UntilAsync(string command, string shows) =>
        Nodes.EventuallyAsync(async () => (await CallAsync(command)).Contains(shows, StringComparison.Ordinal), $"{command} to show {shows}");

    public async Task KillAsync()
    {
        if (_process is { } process)
        {
            _process = null;
            process.Kill();
            await process.WaitForExitAsync().InTime();
            process.Dispose();
        }
    }

    public async ValueTask DisposeAsync()
    {
        await KillAsync();
        _folder.Delete(recursive: true);
    }

    private async Task LaunchAsync(string[] arguments, string ready)
    {
        _process = Process.Start(new ProcessStartInfo("redis-server", arguments) { WorkingDirectory = _folder.FullName, RedirectStandardOutput = true })!;
        for (var line = ""; !line.Contains(ready, StringComparison.Ordinal);)
        {
            line = await _process.StandardOutput.ReadLineAsync().InTime() ?? throw new InvalidOperationException($"redis-server ended: {line}");
        }

        _ = _process.StandardOutput.ReadToEndAsync();
    }
}
