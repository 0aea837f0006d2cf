using System.Text.Json;

namespace Belfry.Tests.Support;

/// <summary>Bayeux's verbs with an <c>ext</c>, which is given as an object to serialize.</summary>
internal static class BayeuxExt
{
    /// <summary>Sends a handshake that may be refused.</summary>
    public static async Task<JsonElement> GreetAsync(this BayeuxClient client, object? ext = null)
    {
        var reply = await client.CallAsync(JsonSerializer.Serialize(
            new { channel = "/meta/handshake", version = "1.0", supportedConnectionTypes = new[] { "long-polling" }, ext }));
        client.Id = reply.Text("clientId") ?? "";
        return reply;
    }

    /// <summary>A connected client whose handshake had this token.</summary>
    public static async Task<BayeuxClient> SignInAsync(
        this TestHost host, string? token, Via via = Via.LongPolling, params (string Name, string Value)[] headers)
    {
        var client = await host.ClientAsync(via, headers);
        (await client.GreetAsync(new { token, belfry = 1 })).AssertSuccess();
        (await client.ConnectAsync()).AssertSuccess();
        return client;
    }

    public static Task<JsonElement> RenewAsync(this BayeuxClient client, string token) => client.CallAsync(JsonSerializer.Serialize(
        new
        {
            channel = "/meta/connect",
            clientId = client.Id,
            connectionType = "long-polling",
            advice = new { timeout = 0 },
            ext = new { token }
        }));

    public static Task<JsonElement> SubscribeWithAsync(this BayeuxClient client, string subscription, object ext) =>
        client.CallAsync(JsonSerializer.Serialize(new { channel = "/meta/subscribe", clientId = client.Id, subscription, ext }));

    public static Task<JsonElement> PublishWithAsync(this BayeuxClient client, string channel, object data, object ext) =>
        client.CallAsync(JsonSerializer.Serialize(new { channel, clientId = client.Id, data, ext }));

    public static bool Succeeded(this JsonElement reply) => reply.GetProperty("successful").GetBoolean();

    /// <summary>The user whose id the server puts on the client's messages.</summary>
    public static async Task<string?> UserOfAsync(this TestHost host, BayeuxClient client)
    {
        var heard = await host.Server.SubscribeAsync<int>("/whoami");
        (await client.PublishAsync("/whoami", "0")).AssertSuccess();
        return (await heard.FirstAsync(1))[0].UserId;
    }
}
