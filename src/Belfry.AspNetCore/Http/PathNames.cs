using System.Net;
using System.Text;
using System.Text.Unicode;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Http;

/// <summary>
/// Reads a channel's name from a URL's path. Kestrel's decoding alone would give two names one channel: it drops dot
/// segments, and leaves <c>%2F</c> and bytes that are not UTF-8 as they are, while <c>%252F</c> becomes <c>%2F</c> too.
/// </summary>
internal static class PathNames
{
    private const string Slash = "%2F";

    private static readonly Refusal s_dots = new(400, "", "A path cannot have a segment . or .. so write the slashes around it as %2F");
    private static readonly Refusal s_notUtf8 = new(400, "", "The path must be percent-encoded UTF-8. Write a percent sign as %25");
    private static readonly Refusal s_slashInValue = new(400, "", "The name of a room on this route cannot have a slash written as %2F");

    /// <summary>Why the path does not name the channel that its sender meant, if it does not.</summary>
    public static Refusal? Check(HttpContext context)
    {
        var path = RawPath(context);
        var bytes = Encoding.UTF8.GetBytes(path);
        return !Utf8.IsValid(WebUtility.UrlDecodeToBytes(bytes, 0, bytes.Length)) ? s_notUtf8
            : path.Split('/').Any(segment => Uri.UnescapeDataString(segment) is "." or "..") ? s_dots
            : null;
    }

    /// <summary>
    /// The same for a name that is made of route values. A slash in one would lead to a room that the host guards on
    /// another route, and left as it is it would name another channel than it does at the other doors.
    /// </summary>
    public static Refusal? CheckRoom(HttpContext context, string channel) =>
        Check(context) ?? (HasSlash(channel) && HasSlash(RawPath(context)) ? s_slashInValue : null);

    /// <summary>Decodes, exactly once, the end of the path that routing has given as this value.</summary>
    public static string Decode(HttpContext context, string value)
    {
        if (!HasSlash(value))
        {
            return value;
        }

        // If they differ, the host has rewritten the path.
        var sent = string.Join('/', RawPath(context).Split('/').TakeLast(value.Count('/') + 1));
        return PathString.FromUriComponent("/" + sent).Value == "/" + value
            ? Uri.UnescapeDataString(sent)
            : value.Replace(Slash, "/", StringComparison.OrdinalIgnoreCase);
    }

    private static bool HasSlash(string text) => text.Contains(Slash, StringComparison.OrdinalIgnoreCase);

    private static string RawPath(HttpContext context) => (context.Features.Get<IHttpRequestFeature>()?.RawTarget ?? "").Split('?', 2)[0];
}
