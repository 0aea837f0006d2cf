using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Http;

/// <summary>
/// Reads a channel's name from a URL's path. Kestrel's decoding alone would give two names one channel: it leaves
/// <c>%2F</c> as it is, while <c>%252F</c> becomes <c>%2F</c> too.
/// </summary>
internal static class PathNames
{
    /// <summary>The route parameter that takes the rest of a path, where that is a channel's name.</summary>
    public const string Parameter = "belfryChannel";

    private const string Slash = "%2F";

    /// <summary>The name in the request's path, without its leading slash. Empty if there is none.</summary>
    public static string NameIn(HttpContext context) => Decode(context, context.Request.RouteValues[Parameter] as string ?? "");

    /// <summary>Lets the operator see which channel a request was for, even if it was refused before anything read that.</summary>
    public static Refusal OfPath(this Refusal refusal, HttpContext context) =>
        NameIn(context) is { Length: > 0 } name ? refusal.Of(null, ChannelName.Normalize(name)) : refusal;

    /// <summary>Decodes, exactly once, the end of the path that routing has given as this value.</summary>
    public static string Decode(HttpContext context, string value)
    {
        if (!HasSlash(value))
        {
            return value;
        }

        // If they differ, the host has rewritten the path, or Kestrel has resolved dot segments.
        var sent = string.Join('/', RawPath(context).Split('/').TakeLast(value.Count('/') + 1));
        return PathString.FromUriComponent("/" + sent).Value == "/" + value
            ? Uri.UnescapeDataString(sent)
            : value.Replace(Slash, "/", StringComparison.OrdinalIgnoreCase);
    }

    private static bool HasSlash(string text) => text.Contains(Slash, StringComparison.OrdinalIgnoreCase);

    private static string RawPath(HttpContext context) => (context.Features.Get<IHttpRequestFeature>()?.RawTarget ?? "").Split('?', 2)[0];
}
