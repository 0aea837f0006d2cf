using System.Net;
using System.Net.WebSockets;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Belfry.Tests.Server;

/// <summary>Just enough of a Bayeux client to see that a running executable delivers. It reads only when asked to.</summary>
internal sealed class FayeSocket : IDisposable
{
    private readonly CancellationTokenSource _deadline = new(BelfryProcess.Patience);
    private readonly Queue<JsonNode> _received = [];

    public ClientWebSocket Socket { get; } = new();

    public async Task SubscribeAsync(Uri url, string channel, HttpMessageInvoker? http = null, Version? version = null)
    {
        Socket.Options.HttpVersion = version ?? HttpVersion.Version11;
        Socket.Options.HttpVersionPolicy = HttpVersionPolicy.RequestVersionExact;
        await Socket.ConnectAsync(new UriBuilder(url) { Scheme = url.Scheme == "https" ? "wss" : "ws" }.Uri, http, _deadline.Token);

        await SendAsync(new { channel = "/meta/handshake", version = "1.0", supportedConnectionTypes = new[] { "websocket" } });
        var clientId = (string?)(await NextAsync())!["clientId"];
        await SendAsync(new { channel = "/meta/connect", clientId, connectionType = "websocket" });
        await SendAsync(new { channel = "/meta/subscribe", clientId, subscription = channel });
        var reply = (await NextAsync())!;
        Assert.Equal(("/meta/subscribe", true), ((string?)reply["channel"], (bool?)reply["successful"]));
    }

    /// <returns>The next delivery's data, or null once the server has closed the socket.</returns>
    public async Task<string?> NextDataAsync()
    {
        while (await NextAsync() is { } message)
        {
            if (message["data"] is { } data)
            {
                return (string?)data;
            }
        }

        return null;
    }

    public void Dispose()
    {
        Socket.Dispose();
        _deadline.Dispose();
    }

    private Task SendAsync(object message) =>
        Socket.SendAsync(JsonSerializer.SerializeToUtf8Bytes(new[] { message }), WebSocketMessageType.Text, endOfMessage: true, _deadline.Token);

    private async Task<JsonNode?> NextAsync()
    {
        var buffer = new byte[64 * 1024];
        using var frame = new MemoryStream();
        while (_received.Count == 0)
        {
            var part = await Socket.ReceiveAsync(buffer, _deadline.Token);
            if (part.MessageType == WebSocketMessageType.Close)
            {
                await Socket.CloseOutputAsync(WebSocketCloseStatus.NormalClosure, null, _deadline.Token);
                return null;
            }

            frame.Write(buffer, 0, part.Count);
            if (part.EndOfMessage)
            {
                JsonNode.Parse(Encoding.UTF8.GetString(frame.ToArray()))!.AsArray().ToList().ForEach(message => _received.Enqueue(message!));
                frame.SetLength(0);
            }
        }

        return _received.Dequeue();
    }
}
