using System.Globalization;
using Belfry.Control;

namespace Belfry.Api;

/// <summary>Reads a query string. What does not fit throws an <see cref="ApiException"/> that names the parameter.</summary>
internal static class Queries
{
    /// <summary>An empty value is refused: taken for none, a filter that a script left blank would pick everything.</summary>
    public static string? Optional(this IQueryCollection query, string name) => query[name] switch
    {
        [] => null,
        [{ Length: > 0 } value] => value,
        _ => throw new ApiException(Refusal.BadField(name, "given once, and not be empty")),
    };

    public static string Required(this IQueryCollection query, string name) =>
        query.Optional(name) ?? throw new ApiException(Refusal.Missing(name));

    public static int? Number(this IQueryCollection query, string name, int least, int most) =>
        query.Optional(name) is not { } text ? null
        : int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) && number >= least && number <= most ? number
        : throw new ApiException(Refusal.BadField(name, $"a whole number from {least} to {most}"));

    public static int PageSize(this IQueryCollection query) => query.Number("limit", 1, 1000) ?? 100;

    public static PageRequest Page(this IQueryCollection query) => new(query["after"], query.PageSize());

    /// <summary>A checked name, with its leading slash.</summary>
    public static string AsChannel(this string name, LimitOptions limits, bool mayBePattern = false)
    {
        var channel = ChannelName.Normalize(name);
        ApiException.ThrowIf(ChannelName.Check(channel, mayBePattern, limits));
        return channel;
    }
}
