using System.Text.Json;

namespace Belfry.Tests.Support;

/// <summary>Bayeux's verbs over any transport. It reads only when a test asks, so a test can also be a slow client.</summary>
internal abstract class BayeuxClient
{
    /// <summary>The session that it speaks for. Set it to share one between transports.</summary>
    public string Id { get; set; } = "";

    /// <summary>Deliveries that have been read and not yet taken.</summary>
    public Queue<JsonElement> Deliveries { get; } = new();

    protected abstract string ConnectionType { get; }

    /// <summary>Sends one message, and returns the next reply.</summary>
    public abstract Task<JsonElement> CallAsync(string json);

    public string ConnectMessage(bool answerNow = false, string? type = null) =>
        $$"""{"channel":"/meta/connect","clientId":"{{Id}}","connectionType":"{{type ?? ConnectionType}}","id":"connect"{{(answerNow ? ""","advice":{"timeout":0}""" : "")}}}""";

    public string PublishMessage(string channel, string data) => $$"""{"channel":"{{channel}}","clientId":"{{Id}}","data":{{data}}}""";

    public async Task<JsonElement> HandshakeAsync()
    {
        var reply = await CallAsync($$"""{"channel":"/meta/handshake","version":"1.0","supportedConnectionTypes":["{{ConnectionType}}"],"id":"1"}""");
        Id = reply.AssertSuccess().Text("clientId")!;
        return reply;
    }

    /// <summary>A connect that is answered at once. On a socket, deliveries flow from then on.</summary>
    public Task<JsonElement> ConnectAsync() => CallAsync(ConnectMessage(answerNow: true));

    public Task<JsonElement> SubscribeAsync(params string[] patterns) => ChangeAsync("subscribe", patterns);

    public Task<JsonElement> UnsubscribeAsync(params string[] patterns) => ChangeAsync("unsubscribe", patterns);

    public Task<JsonElement> PublishAsync(string channel, string data) => CallAsync(PublishMessage(channel, data));

    public Task<JsonElement> DisconnectAsync() => CallAsync($$"""{"channel":"/meta/disconnect","clientId":"{{Id}}"}""");

    public async Task<JsonElement> NextDeliveryAsync()
    {
        while (Deliveries.Count == 0)
        {
            await ReceiveDeliveriesAsync();
        }

        return Deliveries.Dequeue();
    }

    /// <summary>The data of the next deliveries, as it was written.</summary>
    public async Task<string[]> NextDataAsync(int count = 1)
    {
        var data = new string[count];
        for (var i = 0; i < count; i++)
        {
            data[i] = (await NextDeliveryAsync()).Raw("data");
        }

        return data;
    }

    protected abstract Task ReceiveDeliveriesAsync();

    private Task<JsonElement> ChangeAsync(string verb, string[] patterns) => CallAsync(
        $$"""{"channel":"/meta/{{verb}}","clientId":"{{Id}}","subscription":{{JsonSerializer.Serialize<object>(patterns is [var one] ? one : patterns)}}}""");
}

internal static class BayeuxClientExtensions
{
    /// <summary>Handshakes, connects and subscribes.</summary>
    public static async Task<T> JoinAsync<T>(this T client, params string[] patterns)
        where T : BayeuxClient
    {
        await client.HandshakeAsync();
        (await client.ConnectAsync()).AssertSuccess();
        if (patterns.Length > 0)
        {
            (await client.SubscribeAsync(patterns)).AssertSuccess();
        }

        return client;
    }

    /// <inheritdoc cref="JoinAsync{T}(T, string[])"/>
    public static async Task<T> JoinAsync<T>(this Task<T> opening, params string[] patterns)
        where T : BayeuxClient => await (await opening).JoinAsync(patterns);
}
