using System.Buffers;
using System.Net.WebSockets;
using System.Text.Json;

namespace Belfry.Bench;

/// <summary>A Bayeux client that subscribes once and reads.</summary>
internal sealed class BayeuxSocket(CancellationToken stop) : IDisposable
{
    private static readonly HttpMessageInvoker s_http = new(new SocketsHttpHandler { UseProxy = false });
    private static readonly string[] s_transports = ["websocket"];

    private readonly ClientWebSocket _socket = new();
    private readonly Queue<JsonElement> _received = new();

    /// <returns>The <c>ext</c> of the reply.</returns>
    public async Task<JsonElement> SubscribeAsync(Uri url, string subscription, object ext)
    {
        await _socket.ConnectAsync(new UriBuilder(url) { Scheme = "ws" }.Uri, s_http, stop);
        await SendAsync(new { channel = "/meta/handshake", version = "1.0", supportedConnectionTypes = s_transports });
        var clientId = (await NextOnAsync("/meta/handshake")).GetProperty("clientId").GetString();
        await SendAsync(
            new { channel = "/meta/connect", clientId, connectionType = "websocket" },
            new { channel = "/meta/subscribe", clientId, subscription, ext });
        return (await NextOnAsync("/meta/subscribe")).GetProperty("ext");
    }

    /// <summary>Skips messages on other channels, but throws at any refusal.</summary>
    public async Task<JsonElement> NextOnAsync(string channel)
    {
        while (true)
        {
            if (!_received.TryDequeue(out var message))
            {
                await ReceiveAsync();
            }
            else if (message.TryGetProperty("error", out var error))
            {
                throw new InvalidDataException(error.GetString());
            }
            else if (message.GetProperty("channel").ValueEquals(channel))
            {
                return message;
            }
        }
    }

    public void Dispose() => _socket.Dispose();

    private Task SendAsync(params object[] messages) =>
        _socket.SendAsync(JsonSerializer.SerializeToUtf8Bytes(messages), WebSocketMessageType.Text, true, stop);

    private async Task ReceiveAsync()
    {
        var frame = new ArrayBufferWriter<byte>();
        ValueWebSocketReceiveResult part;
        do
        {
            part = await _socket.ReceiveAsync(frame.GetMemory(1024), stop);
            frame.Advance(part.MessageType != WebSocketMessageType.Close
                ? part.Count
                : throw new InvalidDataException($"Closed: {_socket.CloseStatusDescription}"));
        }
        while (!part.EndOfMessage);

        foreach (var message in JsonElement.Parse(frame.WrittenSpan).EnumerateArray())
        {
            _received.Enqueue(message);
        }
    }
}
