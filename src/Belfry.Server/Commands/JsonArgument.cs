using System.Text.Json;

namespace Belfry.Server.Commands;

internal static class JsonArgument
{
    /// <param name="text">What was typed or piped in.</param>
    /// <param name="what">Its name in the error.</param>
    public static JsonElement Parse(string text, string what)
    {
        try
        {
            return JsonElement.Parse(text, new JsonDocumentOptions { MaxDepth = 1000 });
        }
        catch (JsonException error)
        {
            throw new StartupException(
                $"{what} is not JSON, at byte {error.BytePositionInLine + 1}. A string needs its own quotes: '\"hello\"'.");
        }
    }
}
