using System.Buffers.Binary;
using System.IO.Compression;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Tcp;

/// <summary>Bayeux in the TCP door's frames, written from their description with none of the server's code.</summary>
internal sealed class RawTcpClient(Stream stream) : BayeuxClient, IDisposable
{
    private readonly Queue<JsonElement> _replies = new();

    /// <summary>Set if <see cref="OpenAsync"/> made this client.</summary>
    public Socket Socket { get; private init; } = null!;

    public Stream Stream => stream;

    /// <summary>How many of the frames that it has read were deflated.</summary>
    public int DeflatedFrames { get; private set; }

    protected override string ConnectionType => "tcp";

    public static async Task<RawTcpClient> OpenAsync(int port, SslClientAuthenticationOptions? tls = null, string preamble = "BLF1")
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        await socket.ConnectAsync(IPAddress.Loopback, port).InTime();
        Stream stream = new NetworkStream(socket, ownsSocket: true);
        if (tls is not null)
        {
            await ((SslStream)(stream = new SslStream(stream))).AuthenticateAsClientAsync(tls).InTime();
        }

        await stream.WriteAsync(Encoding.ASCII.GetBytes(preamble)).InTime();
        return new RawTcpClient(stream) { Socket = socket };
    }

    public static byte[] Frame(int type, ReadOnlySpan<byte> payload) =>
        [(byte)(payload.Length >> 24), (byte)(payload.Length >> 16), (byte)(payload.Length >> 8), (byte)payload.Length, (byte)type, .. payload];

    public static byte[] Deflate(ReadOnlySpan<byte> plain)
    {
        var packed = new MemoryStream();
        using (var deflater = new DeflateStream(packed, CompressionLevel.Optimal))
        {
            deflater.Write(plain);
        }

        return packed.ToArray();
    }

    public Task SendAsync(int type, byte[] payload) => stream.WriteAsync(Frame(type, payload)).InTime();

    public Task SendAsync(int type, string text) => SendAsync(type, Encoding.UTF8.GetBytes(text));

    public override async Task<JsonElement> CallAsync(string json)
    {
        await SendAsync(0, json);
        return await NextReplyAsync();
    }

    public async Task<JsonElement> NextReplyAsync()
    {
        while (_replies.Count == 0)
        {
            await ReceiveDeliveriesAsync();
        }

        return _replies.Dequeue();
    }

    public async Task<(int Type, byte[] Payload)> NextFrameAsync()
    {
        var header = new byte[5];
        await stream.ReadExactlyAsync(header).InTime();
        var payload = new byte[BinaryPrimitives.ReadInt32BigEndian(header)];
        await stream.ReadExactlyAsync(payload).InTime();
        return (header[4], payload);
    }

    /// <summary>Reads up to the close frame, keeping the messages before it.</summary>
    public async Task<(int Code, string Reason)> ClosedAsync()
    {
        (int Type, byte[] Payload) frame;
        while ((frame = await NextFrameAsync()).Type != 4)
        {
            Keep(frame);
        }

        return (BinaryPrimitives.ReadUInt16BigEndian(frame.Payload), Encoding.UTF8.GetString(frame.Payload.AsSpan(2)));
    }

    public void Dispose() => stream.Dispose();

    protected override async Task ReceiveDeliveriesAsync() => Keep(await NextFrameAsync());

    private void Keep((int Type, byte[] Payload) frame)
    {
        if (frame is (2, [0, _, _, _]))
        {
            // One of the numbered pings that the server sets in heavy output.
            return;
        }

        Assert.True(frame.Type is 0 or 1, $"A frame of type {frame.Type}: {Encoding.UTF8.GetString(frame.Payload)}");
        DeflatedFrames += frame.Type;
        var bytes = new MemoryStream(frame.Payload);
        using var text = new StreamReader(frame.Type == 0 ? bytes : new DeflateStream(bytes, CompressionMode.Decompress));
        foreach (var message in Wire.Messages(text.ReadToEnd()))
        {
            (message.IsDelivery() ? Deliveries : _replies).Enqueue(message);
        }
    }
}
