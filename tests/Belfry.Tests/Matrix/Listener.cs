using System.Net.WebSockets;
using System.Text;
using System.Text.Json;
using Belfry.Tests.Support;

namespace Belfry.Tests.Matrix;

/// <summary>A door that messages come out of.</summary>
public enum Door
{
    BayeuxSocket,
    BayeuxPolling,
    Room,
    Sse,
    Stream,
    Poll,
    SocketIoSocket,
    SocketIoPolling,
    InProcess,
}

/// <summary>What a request carries to say who sent it.</summary>
/// <param name="Query">The URL's query, with its question mark.</param>
/// <param name="Headers">The request's headers.</param>
internal sealed record Visitor(string Query, params (string Name, string Value)[] Headers)
{
    public static Visitor Anonymous { get; } = new("");

    /// <summary>A per-channel token, which goes in Bayeux's <c>ext</c>, in Socket.IO's options and in the other doors' query.</summary>
    public string? ChannelToken { get; init; }

    public static Visitor Bearing(string token) => new("", ("Authorization", $"Bearer {token}"));

    public Task<BayeuxClient> BayeuxAsync(TestHost host, Via via)
    {
        host.Mount = "/faye" + Query;
        return host.ClientAsync(via, Headers);
    }

    public string Url(string door, string channel) => door + channel + (ChannelToken is null ? Query : $"?auth_token={ChannelToken}");
}

/// <summary>
/// One subscription at any door. What happens to it next is given as text: a message's data, or <c>!</c> with the code and
/// the cause of a refusal or an end.
/// </summary>
internal sealed class Listener(Func<Task<string>> next, IDisposable? connection = null) : IDisposable
{
    /// <summary>It has been subscribed or refused when this returns.</summary>
    public static async Task<Listener> OpenAsync(TestHost host, Door door, string pattern, Visitor visitor)
    {
        switch (door)
        {
            case Door.BayeuxSocket or Door.BayeuxPolling:
                var client = await visitor.BayeuxAsync(host, door == Door.BayeuxSocket ? Via.NativeSocket : Via.LongPolling);
                var refusal = await JoinAsync(client, pattern, visitor);
                return new(() => refusal is null ? NextAsync(client) : Task.FromResult(refusal), client as IDisposable);
            case Door.Room:
                var room = await RoomClient.OpenAsync(host, visitor.Url("/ws", pattern), visitor.Headers);
                return new(() => NextAsync(room), room);
            case Door.Sse or Door.Stream:
                var stream = await StreamClient.OpenAsync(host, visitor.Url(door == Door.Sse ? "/sse" : "/stream", pattern), visitor.Headers);
                return new(() => NextAsync(stream, door), stream);
            case Door.Poll:
                var reply = await host.HoldPollAsync(visitor.Url("/poll", pattern), visitor.Headers);
                return new(async () => await TextOfAsync(await reply));
            case Door.SocketIoSocket or Door.SocketIoPolling:
                var socketIo = await SocketIoVisit.BeginAsync(host, door, visitor);
                var refused = await socketIo.RequestAsync("/meta/subscribe", pattern, new { auth_token = visitor.ChannelToken });
                return new(() => refused is null ? socketIo.NextAsync() : Task.FromResult(refused), socketIo);
            default:
                var messages = (await host.Server.SubscribeAsync<JsonElement>(pattern)).GetAsyncEnumerator();
                return new(async () => Encoding.UTF8.GetString((await messages.NextAsync()).Json.Span));
        }
    }

    public static async Task<string> NextAsync(RoomClient room) => await room.NextAsync() switch
    {
        (WebSocketMessageType.Text, var bytes) => Encoding.UTF8.GetString(bytes),
        (WebSocketMessageType.Binary, var bytes) => "0x" + Convert.ToHexString(bytes),
        _ => CloseOf(room.Socket),
    };

    /// <returns>Null if it succeeded. Where a socket is closed too, the close is what is given.</returns>
    public static async Task<string?> CallAsync(BayeuxClient client, object message)
    {
        var json = JsonSerializer.Serialize(message);
        JsonElement reply;
        if (client is BayeuxSocketClient socket)
        {
            await socket.SendAsync(json);
            if (await socket.NextFrameAsync() is not { } frame)
            {
                return CloseOf(socket.Socket);
            }

            reply = Assert.Single(Wire.Messages(frame));
            if (!reply.Succeeded() && reply.Text("channel") == "/meta/handshake")
            {
                return await NextAsync(client);
            }
        }
        else
        {
            using var response = await ((BayeuxHttpClient)client).SendAsync(json);
            if (!response.IsSuccessStatusCode)
            {
                return await TextOfAsync(response);
            }

            reply = Assert.Single(Wire.Messages(await response.Content.ReadAsStringAsync()));
        }

        client.Id = reply.Text("clientId") ?? client.Id;
        return reply.Succeeded() ? null : ErrorOf(reply);
    }

    public static async Task<string> TextOfAsync(HttpResponseMessage response) =>
        (response.IsSuccessStatusCode ? "" : $"!{(int)response.StatusCode} ") + await response.Content.ReadAsStringAsync();

    public Task<string> NextAsync() => next();

    public void Dispose() => connection?.Dispose();

    public static string CloseOf(WebSocket socket) => $"!{(int)socket.CloseStatus!} {socket.CloseStatusDescription}";

    public static string ErrorOf(JsonElement reply) =>
        reply.Text("error")!.Split(':', 3) is [var code, _, var text] ? $"!{code} {text}" : $"!{reply.Text("error")}";

    private static async Task<string?> JoinAsync(BayeuxClient client, string subscription, Visitor visitor)
    {
        if (await CallAsync(client, new { channel = "/meta/handshake", version = "1.0", supportedConnectionTypes = "websocket" }) is { } refusal)
        {
            return refusal;
        }

        (await client.ConnectAsync()).AssertSuccess();
        var ext = new { auth_token = visitor.ChannelToken };
        return await CallAsync(client, new { channel = "/meta/subscribe", clientId = client.Id, subscription, ext });
    }

    private static async Task<string> NextAsync(BayeuxClient client)
    {
        while (client.Deliveries.Count == 0)
        {
            if (client is not BayeuxSocketClient socket)
            {
                if (await client.CallAsync(client.ConnectMessage()) is var reply && !reply.Succeeded())
                {
                    return ErrorOf(reply);
                }
            }
            else if (await socket.NextFrameAsync() is { } frame)
            {
                Array.ForEach(Wire.Messages(frame), client.Deliveries.Enqueue);
            }
            else
            {
                return CloseOf(socket.Socket);
            }
        }

        return client.Deliveries.Dequeue().Raw("data");
    }

    private static async Task<string> NextAsync(StreamClient stream, Door door)
    {
        if (!stream.Response.IsSuccessStatusCode)
        {
            return $"!{(int)stream.Response.StatusCode} {await stream.RestAsync()}";
        }

        while (door == Door.Sse)
        {
            if (await stream.NextEventAsync() is { Name: null or "close", Data: { } data } sent)
            {
                return sent.Name is null ? data : $"!close {data}";
            }
        }

        try
        {
            return await stream.NextLineAsync() ?? "!ended";
        }
        catch (IOException)
        {
            return "!broken off";
        }
    }
}
