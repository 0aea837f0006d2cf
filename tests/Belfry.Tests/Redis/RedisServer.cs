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

    public async Task StartAsync(params string[] arguments)
    {
        _process = Process.Start(new ProcessStartInfo("redis-server", ["--bind", "127.0.0.1", "--port", $"{Port}", "--save", "", .. arguments])
        {
            WorkingDirectory = _folder.FullName,
            RedirectStandardOutput = true,
        })!;
        for (var line = ""; !line.Contains("Ready to accept connections", StringComparison.Ordinal);)
        {
            line = await _process.StandardOutput.ReadLineAsync().InTime() ?? throw new InvalidOperationException($"redis-server ended: {line}");
        }

        _ = _process.StandardOutput.ReadToEndAsync();
    }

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
}
