using System.Buffers.Text;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Belfry.Fuzz;

/// <summary>JSON that has binary data in it, in either of its forms.</summary>
internal static class ReferenceData
{
    public static string[] Words { get; } =
    [
        .. ReferenceJson.Words, """{"$binary":"AQL/"},""", """{"_placeholder":true,"num":0},""", "\"_placeholder\":1,", "\"num\":", "\"$binary\":",
        "\\u005f", "\\u0024", "\\u002B", "\\/", "==",
    ];

    /// <summary>A text that is the same for the same data, whether its bytes are embedded or attached, and its values quoted or not.</summary>
    public static string Describe(this JsonElement json, List<byte[]> attachments) => json.ValueKind switch
    {
        JsonValueKind.Array => $"[{string.Join(',', json.EnumerateArray().Select(item => item.Describe(attachments)))}]",
        not JsonValueKind.Object => json.GetRawText(),
        _ when attachments.Count > 0 && json.PlaceholderNumber() is { } number && number < attachments.Count => Convert.ToHexString(attachments[number]) + "h",
        _ when json.Embedded() is { } bytes => Convert.ToHexString(bytes) + "h",
        _ when json.Quoted() is { } value => value.Describe([]),
        _ => $"{{{string.Join(',', json.EnumerateObject().Select(member => $"\"{RawName(member)}\":{member.Value.Describe(attachments)}"))}}}",
    };

    /// <summary>Every object in it, at any depth, in the order in which they begin.</summary>
    public static List<JsonElement> Objects(this JsonElement json) => json.ValueKind switch
    {
        JsonValueKind.Array => [.. json.EnumerateArray().SelectMany(Objects)],
        JsonValueKind.Object => [json, .. json.EnumerateObject().SelectMany(member => member.Value.Objects())],
        _ => [],
    };

    /// <summary>Whether it has room within so many levels, and has no integer of over 100 characters.</summary>
    public static bool SuitsEveryParser(this JsonElement json, int levels) => json.ValueKind switch
    {
        JsonValueKind.Array => levels > 0 && json.EnumerateArray().All(item => item.SuitsEveryParser(levels - 1)),
        JsonValueKind.Object => levels > 0 && json.EnumerateObject().All(member => member.Value.SuitsEveryParser(levels - 1)),
        _ => !Regex.IsMatch(json.GetRawText(), @"^[-\d]{101,}$"),
    };

    public static int? PlaceholderNumber(this JsonElement json) =>
        json.Raw("_placeholder") == "true" && int.TryParse(json.Raw("num"), NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : null;

    /// <summary>The bytes of an object that is exactly <c>{"$binary":"BASE64"}</c>.</summary>
    public static byte[]? Embedded(this JsonElement json) =>
        json.GetPropertyCount() == 1 && json.Member("$binary")?.Text() is { } base64 && Base64.IsValid(base64) ? Convert.FromBase64String(base64) : null;

    /// <summary>A string as JavaScript reads it, except that each surrogate that is escaped becomes U+FFFD. Null for anything else.</summary>
    public static string? Text(this JsonElement json) => json.ValueKind != JsonValueKind.String
        ? null
        : JsonElement.Parse(Regex.Replace(json.GetRawText(), @"\\u[dD][89a-fA-F]..|\\.", escape => escape.Length == 6 ? "\uFFFD" : escape.Value)).GetString();

    private static JsonElement? Quoted(this JsonElement json) =>
        json.GetPropertyCount() == 1 && json.Member("$json")?.Text() is { } text ? ReferenceJson.OrNull(Encoding.UTF8.GetBytes(text)) : null;

    private static string RawName(JsonProperty member) => Encoding.UTF8.GetString(JsonMarshal.GetRawUtf8PropertyName(member));
}
