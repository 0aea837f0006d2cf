using System.Text.Json;

namespace Belfry.Tests.Support;

/// <summary>Reads and checks the JSON that a server sent.</summary>
internal static class Wire
{
    public static JsonElement Parse(string json) => JsonElement.Parse(json, new JsonDocumentOptions { MaxDepth = 1000 });

    /// <summary>The messages of a response, frame or event, which is always an array.</summary>
    public static JsonElement[] Messages(string json) => [.. Parse(json).EnumerateArray()];

    public static string? Text(this JsonElement message, string field) => message.TryGetProperty(field, out var value) ? value.GetString() : null;

    /// <summary>A field exactly as it was written.</summary>
    public static string Raw(this JsonElement message, string field) => message.GetProperty(field).GetRawText();

    public static bool IsDelivery(this JsonElement message) => !message.TryGetProperty("successful", out _);

    /// <summary>The data of the deliveries among these messages, as it was written.</summary>
    public static string[] Data(this IEnumerable<JsonElement> messages) => [.. messages.Where(IsDelivery).Select(message => message.Raw("data"))];

    /// <summary>The same fields and values, in any order, and no others.</summary>
    public static void AssertIs(this JsonElement actual, string expected) =>
        Assert.True(JsonElement.DeepEquals(Parse(expected), actual), $"Expected: {expected}\nActual:   {actual}");

    public static JsonElement AssertSuccess(this JsonElement reply)
    {
        Assert.True(reply.GetProperty("successful").GetBoolean(), reply.ToString());
        return reply;
    }

    public static void AssertError(this JsonElement reply, string error)
    {
        Assert.Equal(error, reply.Text("error"));
        Assert.False(reply.GetProperty("successful").GetBoolean());
    }
}
