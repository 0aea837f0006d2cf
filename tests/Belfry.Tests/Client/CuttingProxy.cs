using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;

namespace Belfry.Tests.Client;

/// <summary>
/// A loopback relay that can reset its connections, after a seeded number of bytes or on demand, or swallow what they
/// carry.
/// </summary>
internal sealed class CuttingProxy : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);

    /// <summary>Each with whether it faces a client.</summary>
    private readonly ConcurrentDictionary<Socket, bool> _sockets = new();
    private readonly ConcurrentDictionary<Socket, bool> _leftOpen = new();
    private readonly Random? _random;
    private readonly int _mostBytes;
    private volatile int _target;
    private int _accepted;
    private int _cuts;
    private long _relayed;

    /// <param name="target">A server on loopback.</param>
    /// <param name="seed">With one, each connection is reset after a random number of bytes in either direction.</param>
    /// <param name="mostBytes">The most that such a connection carries.</param>
    public CuttingProxy(Uri target, int? seed = null, int mostBytes = 200_000)
    {
        (_target, _random, _mostBytes) = (target.Port, seed is null ? null : new Random(seed.Value), mostBytes);
        _listener.Start();
        Url = new UriBuilder(target) { Port = ((IPEndPoint)_listener.LocalEndpoint).Port }.Uri;
        _ = AcceptAsync();
    }

    public Uri Url { get; }

    public int Accepted => Volatile.Read(ref _accepted);

    public int Cuts => Volatile.Read(ref _cuts);

    public long RelayedBytes => Interlocked.Read(ref _relayed);

    /// <summary>While set, new connections are reset at once.</summary>
    public bool IsDown { get; set; }

    /// <summary>While set, what the server sends is lost.</summary>
    public bool IsDeaf { get; set; }

    public void Retarget(Uri target) => _target = target.Port;

    public void Cut()
    {
        foreach (var socket in _sockets.Keys)
        {
            Reset(socket);
        }

        foreach (var socket in _leftOpen.Keys)
        {
            socket.Close(timeout: 0);
        }
    }

    /// <summary>The server notices nothing until <see cref="Cut"/>.</summary>
    public void CutClientsOnly()
    {
        var sockets = _sockets.ToArray().ToLookup(pair => pair.Value, pair => pair.Key);
        foreach (var server in sockets[false])
        {
            _leftOpen[server] = _sockets.TryRemove(server, out _);
        }

        foreach (var client in sockets[true])
        {
            Reset(client);
        }
    }

    public void Dispose()
    {
        _listener.Dispose();
        Cut();
    }

    private void Reset(Socket socket)
    {
        if (_sockets.TryRemove(socket, out _))
        {
            socket.Close(timeout: 0);
        }
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            var client = await _listener.AcceptSocketAsync();
            Interlocked.Increment(ref _accepted);
            _ = RelayAsync(client, _random?.Next(_mostBytes) ?? int.MaxValue);
        }
    }

    private async Task RelayAsync(Socket client, int budget)
    {
        var server = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = client.NoDelay = true };
        (_sockets[client], _sockets[server]) = (true, false);
        try
        {
            if (!IsDown)
            {
                await server.ConnectAsync(IPAddress.Loopback, _target);
                await Task.WhenAny(CopyAsync(client, server), CopyAsync(server, client));
            }
        }
        finally
        {
            Reset(client);
            Reset(server);
        }

        async Task CopyAsync(Socket from, Socket to)
        {
            var buffer = new byte[16 * 1024];
            while (await from.ReceiveAsync(buffer.AsMemory()) is > 0 and var count)
            {
                var left = Interlocked.Add(ref budget, -count);
                Interlocked.Add(ref _relayed, count);
                await to.SendAsync(buffer.AsMemory(0, IsDeaf && from == server ? 0 : Math.Clamp(count + left, 0, count)));
                if (left < 0)
                {
                    Interlocked.Increment(ref _cuts);
                    return;
                }
            }

            // An orderly end is passed on as one, so that the last bytes before it are not lost.
            if (_sockets.TryRemove(to, out _))
            {
                to.Close();
            }
        }
    }
}
