using System.Net;
using System.Net.Sockets;
using System.Text;

namespace Belfry.Tests.Client;

/// <summary>An HTTP proxy that wants Basic credentials, and tunnels every CONNECT to one loopback port, whatever name was asked for.</summary>
internal sealed class ProxyMock : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly int _target;

    public ProxyMock(Uri target)
    {
        _target = target.Port;
        _listener.Start();
        _ = AcceptAsync();
    }

    /// <summary>The request line of the latest tunnel.</summary>
    public string? Tunnelled { get; private set; }

    public WebProxy With(string password) =>
        new($"http://{_listener.LocalEndpoint}") { Credentials = new NetworkCredential("user", password) };

    public void Dispose() => _listener.Dispose();

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = ServeAsync(await _listener.AcceptTcpClientAsync());
        }
    }

    private async Task ServeAsync(TcpClient client)
    {
        using var near = client;
        var stream = near.GetStream();
        var (head, next) = ("", new byte[1]);
        while (!head.EndsWith("\r\n\r\n", StringComparison.Ordinal))
        {
            await stream.ReadExactlyAsync(next);
            head += (char)next[0];
        }

        if (!head.Contains($"Proxy-Authorization: Basic {Convert.ToBase64String("user:right"u8)}\r\n"))
        {
            await stream.WriteAsync(Encoding.ASCII.GetBytes(
                "HTTP/1.1 407 Who\r\nProxy-Authenticate: Basic realm=\"test\"\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"));
            return;
        }

        using var far = new TcpClient();
        await far.ConnectAsync(IPAddress.Loopback, _target);
        Tunnelled = head.Split("\r\n")[0];
        await stream.WriteAsync("HTTP/1.1 200 OK\r\n\r\n"u8.ToArray());
        await Task.WhenAny(stream.CopyToAsync(far.GetStream()), far.GetStream().CopyToAsync(stream));
    }
}
