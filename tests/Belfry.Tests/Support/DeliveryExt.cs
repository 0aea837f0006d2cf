using System.Text.Json;

namespace Belfry.Tests.Support;

/// <summary>Reads what Belfry adds to Bayeux's replies and deliveries.</summary>
internal static class DeliveryExt
{
    /// <summary>A connected client that takes notices: a user if one is named, with this JSON as its info.</summary>
    public static Task<BayeuxClient> ArriveAsync(this TestHost host, Via via, string? user = null, string info = "null") =>
        host.SignInAsync(user is null ? null : TestTokens.Sign($$"""{"sub":"{{user}}","info":{{info}}}"""), via);

    /// <summary>A text field of the message's <c>ext</c>.</summary>
    public static string? Ext(this JsonElement message, string field) => message.TryGetProperty("ext", out var ext) ? ext.Text(field) : null;

    public static bool? Recovered(this JsonElement reply) =>
        reply.TryGetProperty("ext", out var ext) && ext.TryGetProperty("recovered", out var recovered) ? recovered.GetBoolean() : null;

    /// <summary>The type of a notice, or null for any other message.</summary>
    public static string? NoticeType(this JsonElement message) =>
        message.Text("channel") == "/meta/notice" ? message.GetProperty("data").Text("type") : null;

    /// <summary>The deliveries before the next <c>live</c> notice.</summary>
    public static async Task<List<JsonElement>> UntilLiveAsync(this BayeuxClient client)
    {
        List<JsonElement> replayed = [];
        while (await client.NextDeliveryAsync() is var next && next.NoticeType() != "live")
        {
            replayed.Add(next);
        }

        return replayed;
    }
}
