using System.Text.RegularExpressions;

namespace Belfry.Razor;

/// <summary>Names the channel of each list and record. They share a namespace, so that one position serves a whole page.</summary>
internal static partial class LiveChannels
{
    public const string Prefix = "/live-html/";
    public const string All = Prefix + "**";

    /// <summary>A scope that is long, or could pass for a wildcard or several segments, is replaced by its hash.</summary>
    public static string Of(LiveView view, string? scope) =>
        scope is null ? $"{Prefix}{view.Name}" : $"{Prefix}{view.Name}/{(IsPlain(scope) ? scope : $"~{Secrets.Fingerprint(scope)}")}";

    public static bool IsPlain(string segment) => PlainSegment().IsMatch(segment);

    [GeneratedRegex(@"^[A-Za-z0-9_-]{1,64}\z")]
    private static partial Regex PlainSegment();
}
