using System.Buffers;
using System.Net.WebSockets;
using System.Text;
using System.Text.Json;

namespace Belfry.Tests.Support;

/// <summary>Bayeux over .NET's own WebSocket client.</summary>
internal sealed class BayeuxSocketClient : BayeuxClient, IDisposable
{
    public ClientWebSocket Socket { get; } = new() { Options = { Proxy = null, CollectHttpResponseDetails = true } };

    /// <summary>Replies that have been read and not yet taken.</summary>
    public Queue<JsonElement> Replies { get; } = new();

    protected override string ConnectionType => "websocket";

    public Task OpenAsync(Uri url, params (string Name, string Value)[] headers)
    {
        Array.ForEach(headers, header => Socket.Options.SetRequestHeader(header.Name, header.Value));
        return Socket.ConnectAsync(url, default).InTime();
    }

    public Task SendAsync(string text) => Socket.SendAsync(Encoding.UTF8.GetBytes(text), WebSocketMessageType.Text, true, default).InTime();

    public override async Task<JsonElement> CallAsync(string json)
    {
        await SendAsync(json);
        return await NextReplyAsync();
    }

    /// <summary>Sends a connect, and returns once the server holds it: the reply to a later message shows that.</summary>
    public async Task HoldAsync()
    {
        await SendAsync(ConnectMessage());
        await AssertNoReplyAsync();
    }

    /// <summary>Shows, by a round trip, that no reply is on its way.</summary>
    public async Task AssertNoReplyAsync() => Assert.Equal("/service/probe", (await PublishAsync("/service/probe", "0")).Text("channel"));

    public async Task<JsonElement> NextReplyAsync()
    {
        while (Replies.Count == 0)
        {
            await ReceiveDeliveriesAsync();
        }

        return Replies.Dequeue();
    }

    /// <summary>The next message as it came, or null for the close frame.</summary>
    public async Task<string?> NextFrameAsync()
    {
        var text = new ArrayBufferWriter<byte>();
        ValueWebSocketReceiveResult part;
        do
        {
            part = await Socket.ReceiveAsync(text.GetMemory(4096), default).InTime();
            Assert.NotEqual(WebSocketMessageType.Binary, part.MessageType);
            text.Advance(part.Count);
        }
        while (!part.EndOfMessage);

        return part.MessageType == WebSocketMessageType.Close ? null : Encoding.UTF8.GetString(text.WrittenSpan);
    }

    /// <summary>Reads up to the server's close frame, keeping what came before it, and answers it.</summary>
    public async Task<(int Code, string Reason)> ClosedAsync()
    {
        while (await TryReceiveAsync())
        {
        }

        var closed = ((int)Socket.CloseStatus!, Socket.CloseStatusDescription ?? "");
        await Socket.CloseOutputAsync(WebSocketCloseStatus.NormalClosure, null, default).InTime();
        return closed;
    }

    public Task CloseAsync() => Socket.CloseAsync(WebSocketCloseStatus.NormalClosure, null, default).InTime();

    public void Dispose() => Socket.Dispose();

    protected override async Task ReceiveDeliveriesAsync() =>
        Assert.True(await TryReceiveAsync(), $"The server closed the socket: {Socket.CloseStatus} {Socket.CloseStatusDescription}");

    private async Task<bool> TryReceiveAsync()
    {
        var frame = await NextFrameAsync();
        foreach (var message in Wire.Messages(frame ?? "[]"))
        {
            (message.IsDelivery() ? Deliveries : Replies).Enqueue(message);
        }

        return frame is not null;
    }
}
