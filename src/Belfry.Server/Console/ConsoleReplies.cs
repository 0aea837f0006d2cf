using System.Text.Json;
using Belfry.Api;

namespace Belfry.Server.WebConsole;

/// <summary>The console's data is plain records, written with JavaScript's spelling of names.</summary>
internal static class ConsoleReplies
{
    public static Task SendValueAsync<T>(this HttpResponse response, T value) =>
        response.SendJsonAsync(json => JsonSerializer.Serialize(json, value, JsonSerializerOptions.Web));
}
