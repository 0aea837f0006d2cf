using System.Text.Json;

namespace Belfry.Server.Commands;

internal static class JsonArgument
{
    /// <param name="text">What was typed or piped in.</param>
    /// <param name="what">Its name in the error.</param>
    /// <param name="advice">What the error ends with.</param>
    public static JsonElement Parse(string text, string what, string advice = "A string needs its own quotes: '\"hello\"'.")
    {
        try
        {
            // "$(cat file)" brings the file's mark along.
            return JsonElement.Parse(text.TrimStart(UnicodeText.ByteOrderMark), new JsonDocumentOptions { MaxDepth = 1000 });
        }
        catch (JsonException error)
        {
            var line = error.LineNumber > 0 ? $"line {error.LineNumber + 1}, " : "";
            throw new StartupException($"{what} is not JSON, at {line}byte {error.BytePositionInLine + 1}. {advice}");
        }
    }
}
