using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using Belfry.Http;

namespace Belfry.Api;

/// <summary>The forms that the API's replies take.</summary>
internal static class ApiReplies
{
    public static Task SendLineAsync(this HttpResponse response, string line) =>
        response.SendAsync("text/plain; charset=utf-8", Encoding.UTF8.GetBytes(line + "\n"));

    public static Task SendMsgAsync(this HttpResponse response, string msg, Action<Utf8JsonWriter>? more = null) =>
        response.SendObjectAsync(json =>
        {
            json.WriteString("msg", msg);
            more?.Invoke(json);
        });

    public static Task SendCountAsync(this HttpResponse response, string msg, int connections) =>
        response.SendMsgAsync(msg, json => json.WriteNumber("connections", connections));

    public static Task SendObjectAsync(this HttpResponse response, Action<Utf8JsonWriter> writeMembers) => response.SendJsonAsync(json =>
    {
        json.WriteStartObject();
        writeMembers(json);
        json.WriteEndObject();
    });

    public static Task SendJsonAsync(this HttpResponse response, Action<Utf8JsonWriter> write)
    {
        var body = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(body, new JsonWriterOptions { Encoder = JsonText.Encoder }))
        {
            write(json);
        }

        return response.SendAsync("application/json; charset=utf-8", body.WrittenMemory);
    }

    /// <summary>In UTC, as JavaScript writes a date.</summary>
    public static string ToIsoText(this DateTimeOffset time) =>
        time.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.fff'Z'", CultureInfo.InvariantCulture);

    /// <summary>Writes an array as the current value, or as a member if it has a name.</summary>
    public static void WriteArray<T>(this Utf8JsonWriter json, string? name, IEnumerable<T> elements, Action<T> write)
    {
        if (name is not null)
        {
            json.WritePropertyName(name);
        }

        json.WriteStartArray();
        foreach (var element in elements)
        {
            write(element);
        }

        json.WriteEndArray();
    }
}
