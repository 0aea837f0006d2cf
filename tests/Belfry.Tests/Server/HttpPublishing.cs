using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Belfry.Tests.Server;

internal static class HttpPublishing
{
    /// <summary>Publishes as a Faye backend does, with no session.</summary>
    /// <returns>The Bayeux error, or null if the publish succeeded.</returns>
    public static async Task<string?> TryPublishAsync(this HttpClient http, Uri url, string channel, string data)
    {
        using var body = new StringContent(JsonSerializer.Serialize(new { channel, data }), Encoding.UTF8, "application/json");
        using var response = await http.PostAsync(url, body);
        var reply = JsonNode.Parse(await response.Content.ReadAsStringAsync())![0]!;
        return (bool)reply["successful"]! ? null : reply["error"]!.GetValue<string>();
    }
}
