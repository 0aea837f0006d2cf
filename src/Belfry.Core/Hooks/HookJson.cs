using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Belfry.Hooks;

/// <summary>
/// Decodes a client's JSON for hooks. Nodes from <c>JsonNode.Parse</c> throw when they meet a repeated name or a lone
/// surrogate, both of them legal, and with an outgoing hook one such message would end every subscriber's session.
/// </summary>
internal static partial class HookJson
{
    private static readonly JsonDocumentOptions s_options = new() { MaxDepth = 1000 };

    /// <summary>As in JavaScript, the last member of a name wins. A lone surrogate becomes U+FFFD.</summary>
    public static JsonNode? Decode(ReadOnlySpan<byte> json) => ToNode(JsonElement.Parse(WithoutLoneSurrogates(json), s_options));

    // Escaped backslashes and whole pairs are matched too, so that no part of them is taken for a lone surrogate.
    [GeneratedRegex(@"\\\\|\\u[dD][89abAB]..\\u[dD][c-fC-F]..|(?<lone>\\u[dD][89a-fA-F]..)")]
    private static partial Regex Escapes();

    private static ReadOnlySpan<byte> WithoutLoneSurrogates(ReadOnlySpan<byte> json) => json.IndexOf(@"\u"u8) < 0
        ? json
        : Encoding.UTF8.GetBytes(Escapes().Replace(Encoding.UTF8.GetString(json), escape => escape.Groups["lone"].Success ? @"\uFFFD" : escape.Value));

    private static JsonNode? ToNode(JsonElement element) => element.ValueKind switch
    {
        JsonValueKind.Object => ToObject(element),
        JsonValueKind.Array => new JsonArray([.. element.EnumerateArray().Select(ToNode)]),
        _ => JsonValue.Create(element),
    };

    private static JsonObject ToObject(JsonElement element)
    {
        var members = new JsonObject();
        foreach (var member in element.EnumerateObject())
        {
            members[member.Name] = ToNode(member.Value);
        }

        return members;
    }
}
