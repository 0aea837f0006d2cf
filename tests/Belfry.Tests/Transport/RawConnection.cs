using System.Globalization;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Text;

namespace Belfry.Tests.Transport;

/// <summary>An HTTP response. The body is empty unless it has a Content-Length.</summary>
internal sealed record RawResponse(int Status, IReadOnlyDictionary<string, string> Headers, string Body);

/// <summary>How a server ended its stream.</summary>
internal enum Ending
{
    Clean,
    Reset,
}

/// <summary>A TCP client that sends exactly what it is told to, and reads no more than it is asked for.</summary>
internal class RawConnection : IDisposable
{
    // A fixed buffer, which the kernel will not grow, lets a test be a slow reader by not reading.
    public Socket Socket { get; } = new(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true, ReceiveBufferSize = 128 * 1024 };

    /// <summary>Set once <see cref="SecureAsync"/> has run. Everything is then sent and read through it.</summary>
    public RawTls? Tls { get; private set; }

    public static Task<RawConnection> ConnectAsync(IPEndPoint server) => ConnectAsync(new RawConnection(), server);

    public Task SecureAsync(SslClientAuthenticationOptions options) => (Tls = new RawTls(Socket)).Stream.AuthenticateAsClientAsync(options).InTime();

    public Task SendAsync(byte[] bytes) => Tls?.Stream.WriteAsync(bytes).InTime() ?? SendRawAsync(bytes);

    /// <summary>Sends below TLS.</summary>
    public async Task SendRawAsync(byte[] bytes)
    {
        for (var sent = 0; sent < bytes.Length;)
        {
            sent += await Socket.SendAsync(bytes.AsMemory(sent)).InTime();
        }
    }

    public Task SendAsync(string text) => SendAsync(Encoding.UTF8.GetBytes(text));

    public async Task<byte[]> ReadAsync(int count)
    {
        var bytes = new byte[count];
        for (var have = 0; have < count;)
        {
            var read = await ReceiveAsync(bytes.AsMemory(have));
            have += read > 0 ? read : throw new EndOfStreamException($"The stream ended after {have} of {count} bytes.");
        }

        return bytes;
    }

    public async Task<RawResponse> ReadResponseAsync()
    {
        var head = "";
        while (!head.EndsWith("\r\n\r\n", StringComparison.Ordinal))
        {
            head += (char)(await ReadAsync(1))[0];
        }

        var lines = head.Split("\r\n", StringSplitOptions.RemoveEmptyEntries);
        var headers = lines[1..].Select(line => line.Split(": ", 2)).ToDictionary(pair => pair[0], pair => pair[1], StringComparer.OrdinalIgnoreCase);
        var body = await ReadAsync(int.Parse(headers.GetValueOrDefault("Content-Length", "0"), CultureInfo.InvariantCulture));
        return new RawResponse(int.Parse(lines[0].Split(' ')[1], CultureInfo.InvariantCulture), headers, Encoding.UTF8.GetString(body));
    }

    /// <summary>Waits for the end of the stream. More data fails the test, unless it is to be skipped.</summary>
    public async Task<Ending> ReadEndAsync(bool skipData = false)
    {
        try
        {
            var bytes = new byte[skipData ? 65536 : 32];
            while (await ReceiveAsync(bytes) is > 0 and var count)
            {
                Assert.True(skipData, skipData ? null : $"Expected the end of the stream, but read {Convert.ToHexString(bytes, 0, count)}.");
            }

            return Ending.Clean;
        }
        catch (Exception error) when (error.GetBaseException() is SocketException { SocketErrorCode: SocketError.ConnectionReset })
        {
            return Ending.Reset;
        }
    }

    public void HalfClose() => Socket.Shutdown(SocketShutdown.Send);

    public void Reset() => Socket.Close(timeout: 0);

    public void Dispose()
    {
        Socket.Dispose();
        Tls?.Dispose();
    }

    protected static async Task<T> ConnectAsync<T>(T client, IPEndPoint server)
        where T : RawConnection
    {
        await client.Socket.ConnectAsync(server).InTime();
        return client;
    }

    private Task<int> ReceiveAsync(Memory<byte> bytes) => (Tls?.Stream.ReadAsync(bytes) ?? Socket.ReceiveAsync(bytes)).InTime();
}
