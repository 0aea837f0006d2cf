using System.Buffers.Binary;
using System.Net;
using System.Text;

namespace Belfry.Tests.Transport;

/// <summary>A WebSocket client that works frame by frame and does nothing unasked: it answers neither pings nor closes.</summary>
internal sealed class RawWebSocket : RawConnection
{
    /// <summary>The example of RFC 6455 section 1.3.</summary>
    public const string Key = "dGhlIHNhbXBsZSBub25jZQ==";

    /// <summary>The server's 101, if <see cref="UpgradeAsync"/> asked for it.</summary>
    public RawResponse Handshake { get; private set; } = null!;

    public static string Request(string path, params string[] headers) =>
        $"GET {path} HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Key: {Key}\r\n"
        + $"Sec-WebSocket-Version: 13\r\n{string.Concat(headers.Select(header => header + "\r\n"))}\r\n";

    /// <summary>Connects, and leaves the handshake to the caller.</summary>
    public static new Task<RawWebSocket> ConnectAsync(IPEndPoint server) => ConnectAsync(new RawWebSocket(), server);

    public static async Task<RawWebSocket> OpenAsync(IPEndPoint server, string path, params string[] headers)
    {
        var client = await ConnectAsync(server);
        await client.UpgradeAsync(path, headers);
        return client;
    }

    public async Task UpgradeAsync(string path, params string[] headers)
    {
        await SendAsync(Request(path, headers));
        Handshake = await ReadResponseAsync();
        Assert.Equal(101, Handshake.Status);
    }

    /// <summary>Sends the frames in one write.</summary>
    public Task SendAsync(params IEnumerable<Frame> frames)
    {
        using var bytes = new MemoryStream();
        foreach (var frame in frames)
        {
            bytes.Write(frame.ToMasked());
        }

        return SendAsync(bytes.ToArray());
    }

    /// <summary>Reads a frame, passing over the numbered pings that the server sets in heavy output.</summary>
    public async Task<Frame> ReadFrameAsync()
    {
        Frame frame;
        while ((frame = await ReadAnyFrameAsync()) is { First: Frame.Final | Frame.Ping, Payload: [0, _, _, _] })
        {
        }

        return frame;
    }

    /// <summary>Reads a frame, and checks that it is unmasked and has its length in the shortest form.</summary>
    public async Task<Frame> ReadAnyFrameAsync()
    {
        var header = await ReadAsync(2);
        var (length, least, most) = header[1] switch
        {
            126 => (BinaryPrimitives.ReadUInt16BigEndian(await ReadAsync(2)), 126, ushort.MaxValue),
            127 => (BinaryPrimitives.ReadInt64BigEndian(await ReadAsync(8)), ushort.MaxValue + 1, int.MaxValue),
            var small => ((long)small, 0, 125),
        };
        Assert.InRange(length, least, most);
        return new Frame(header[0], await ReadAsync((int)length));
    }

    public async Task<(int Code, string Reason)> ReadCloseAsync()
    {
        var frame = await ReadFrameAsync();
        Assert.Equal(Frame.Final | Frame.Close, frame.First);
        return (BinaryPrimitives.ReadUInt16BigEndian(frame.Payload), new UTF8Encoding(false, throwOnInvalidBytes: true).GetString(frame.Payload[2..]));
    }

    /// <summary>Checks that these frames come next.</summary>
    public async Task ExpectAsync(params IEnumerable<Frame> frames)
    {
        foreach (var frame in frames)
        {
            Assert.Equal(frame, await ReadFrameAsync());
        }
    }

    /// <summary>Checks that a message comes back from an echoing server, and that nothing comes before it.</summary>
    public async Task ExpectEchoAsync(string text = "echo")
    {
        await SendAsync(Frame.OfText(text));
        await ExpectAsync(Frame.OfText(text));
    }
}
