using System.Text.Json;
using System.Text.Unicode;

namespace Belfry.Fuzz;

/// <summary>JSON as System.Text.Json's document reads it, which is what Belfry's readers are compared with.</summary>
internal static class ReferenceJson
{
    public static string[] Words { get; } =
        ["null", "true", "false", "{}", "[]", "\"\"", "-1", "1e999", "0.5", "2147483648", "\\ud800", "\\u0000", "\\r\\n", "\\\"", "é", "🔔"];

    public static JsonElement? OrNull(ReadOnlySpan<byte> text)
    {
        try
        {
            return Utf8.IsValid(text) ? JsonElement.Parse(text, new JsonDocumentOptions { MaxDepth = int.MaxValue }) : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>The last member of that name.</summary>
    public static JsonElement? Member(this JsonElement parent, string name)
    {
        JsonElement? found = null;
        foreach (var member in parent.EnumerateObject())
        {
            try
            {
                found = member.NameEquals(name) ? member.Value : found;
            }
            catch (InvalidOperationException)
            {
                // Its name has a lone surrogate, so it is another.
            }
        }

        return found;
    }

    /// <summary>Its text as it was written, or nothing.</summary>
    public static string Raw(this JsonElement parent, string name) => parent.Member(name)?.GetRawText() ?? "";
}
