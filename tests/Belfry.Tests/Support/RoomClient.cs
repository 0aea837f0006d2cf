using System.Buffers;
using System.Net.WebSockets;
using System.Text;
using System.Text.Json;

namespace Belfry.Tests.Support;

/// <summary>A plain WebSocket, for rooms and for the routes of <c>MapSocket</c>. A room has been joined once it is open.</summary>
internal sealed class RoomClient : IDisposable
{
    public ClientWebSocket Socket { get; } = new() { Options = { Proxy = null } };

    public static Task<RoomClient> OpenAsync(TestHost host, string path, params (string Name, string Value)[] headers) =>
        OpenAsync(host, path, options => Array.ForEach(headers, header => options.SetRequestHeader(header.Name, header.Value)));

    public static async Task<RoomClient> OpenAsync(TestHost host, string path, Action<ClientWebSocketOptions> configure)
    {
        var client = host.Own(new RoomClient());
        configure(client.Socket.Options);
        await client.Socket.ConnectAsync(new Uri($"ws://{host.Url.Authority}{path}"), default).InTime();
        return client;
    }

    public async Task SendAsync(params string[] texts)
    {
        foreach (var text in texts)
        {
            await Socket.SendAsync(Encoding.UTF8.GetBytes(text), WebSocketMessageType.Text, true, default).InTime();
        }
    }

    public Task SendAsync(byte[] bytes) => Socket.SendAsync(bytes, WebSocketMessageType.Binary, true, default).InTime();

    public async Task<(WebSocketMessageType Type, byte[] Bytes)> NextAsync()
    {
        var bytes = new ArrayBufferWriter<byte>();
        ValueWebSocketReceiveResult part;
        do
        {
            part = await Socket.ReceiveAsync(bytes.GetMemory(4096), default).InTime();
            bytes.Advance(part.Count);
        }
        while (!part.EndOfMessage);

        return (part.MessageType, bytes.WrittenSpan.ToArray());
    }

    public async Task<string> NextTextAsync() => Encoding.UTF8.GetString(await NextAsync(WebSocketMessageType.Text));

    public async Task<string[]> NextTextsAsync(int count)
    {
        var texts = new string[count];
        for (var i = 0; i < count; i++)
        {
            texts[i] = await NextTextAsync();
        }

        return texts;
    }

    public async Task<JsonElement> NextJsonAsync() => Wire.Parse(await NextTextAsync());

    public Task<byte[]> NextBinaryAsync() => NextAsync(WebSocketMessageType.Binary);

    /// <summary>Reads the server's close frame, and answers it. Unless told to skip messages, that must come next.</summary>
    public async Task<(int Code, string Reason)> ClosedAsync(bool skipMessages = false)
    {
        while (await NextAsync() is { Type: not WebSocketMessageType.Close } message)
        {
            Assert.True(skipMessages, $"Expected a close, and got: {Encoding.UTF8.GetString(message.Bytes)}");
        }

        var closed = ((int)Socket.CloseStatus!, Socket.CloseStatusDescription ?? "");
        await Socket.CloseOutputAsync(WebSocketCloseStatus.NormalClosure, null, default).InTime();
        return closed;
    }

    public Task CloseAsync(int code = 1000, string? reason = null) => Socket.CloseAsync((WebSocketCloseStatus)code, reason, default).InTime();

    public void Dispose() => Socket.Dispose();

    private async Task<byte[]> NextAsync(WebSocketMessageType expected)
    {
        var (type, bytes) = await NextAsync();
        Assert.True(type == expected, $"Expected {expected}, and got {type} {Socket.CloseStatus} {Socket.CloseStatusDescription}");
        return bytes;
    }
}
