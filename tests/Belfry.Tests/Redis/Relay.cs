using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;

namespace Belfry.Tests.Redis;

/// <summary>Stands between one party and a loopback port, so that a test can break its links alone.</summary>
internal sealed class Relay : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentQueue<Link> _links = new();
    private volatile bool _isCut;

    public Relay(RedisServer target)
    {
        Target = target.Port;
        _listener.Start();
        _ = Task.Run(AcceptAsync);
    }

    public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    public string Address => $"127.0.0.1:{Port}";

    /// <summary>The port that new links lead to.</summary>
    public int Target { get; set; }

    /// <summary>Added to each round trip.</summary>
    public TimeSpan Latency { get; set; }

    /// <summary>Closes every link, and each new one until <see cref="Mend"/>.</summary>
    public void Cut()
    {
        _isCut = true;
        while (_links.TryDequeue(out var link))
        {
            link.Dispose();
        }
    }

    public void Mend() => _isCut = false;

    /// <summary>The links that are open stay so, but carry nothing ever again. New ones work.</summary>
    public void Blackhole() => _links.ToList().ForEach(link => link.IsSilent = true);

    public void Dispose()
    {
        _listener.Dispose();
        Cut();
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            var link = new Link(this, await _listener.AcceptSocketAsync());
            _links.Enqueue(link);
            _ = link.RunAsync(_isCut ? null : Target);
        }
    }

    private sealed class Link(Relay relay, Socket near) : IDisposable
    {
        private readonly Socket _far = new(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };

        public bool IsSilent { get; set; }

        public async Task RunAsync(int? port)
        {
            try
            {
                if (port is not null)
                {
                    near.NoDelay = true;
                    await _far.ConnectAsync(IPAddress.Loopback, port.Value);
                    await Task.WhenAny(CopyAsync(near, _far), CopyAsync(_far, near));
                }
            }
            finally
            {
                Dispose();
            }
        }

        public void Dispose()
        {
            near.Dispose();
            _far.Dispose();
        }

        private async Task CopyAsync(Socket from, Socket to)
        {
            var buffer = new byte[256 * 1024];
            while (await from.ReceiveAsync(buffer) is > 0 and var count)
            {
                await Task.Delay(from == near ? relay.Latency : TimeSpan.Zero);
                await to.SendAsync(buffer.AsMemory(0, IsSilent ? 0 : count));
            }
        }
    }
}
