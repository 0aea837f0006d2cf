using System.Text.Json;
using Belfry.Api;

namespace Belfry.Control;

/// <summary>
/// Whom a request is for: its <c>method=kind:a,b</c>, which may also be written <c>kind:[a, b]</c>. Names that hold a comma
/// or end in a space need the JSON form, <c>kind:["a,b"]</c>.
/// </summary>
/// <param name="Kind">One of the constants here.</param>
/// <param name="Names">Users' ids, or channels as they were written. Each is there once.</param>
internal sealed record Targets(string Kind, string[] Names)
{
    public const string Users = "users";
    public const string Channels = "channels";
    public const string ChannelsEfficient = "channels-efficient";

    public static Targets Read(HttpRequest request, LimitOptions limits, UserSpellings spellings, params string[] kinds)
    {
        var parts = request.Query.Required("method").Split(':', 2);
        var kind = parts[0].Trim();
        if (parts is not [_, var list] || !kinds.Contains(kind))
        {
            throw new ApiException(Refusal.BadField("method", string.Join(" or ", kinds.Select(known => $"{known}:a,b"))));
        }

        string[] names =
        [
            .. (ReadJson(list) ?? Split(list.Trim()))
                .DistinctBy(name => kind == Users ? name : spellings.Canonical(ChannelName.Normalize(name))),
        ];
        ApiException.ThrowIf(names.Length > limits.MaxBatchMessages ? Refusal.BatchTooBig(limits) : null);
        return new Targets(kind, names);
    }

    private static string[]? ReadJson(string list)
    {
        try
        {
            return list.Contains('"') && JsonSerializer.Deserialize<string[]>(list) is { } names && !names.Any(string.IsNullOrEmpty) ? names : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    // Many encoders write the commas between names as %2C too, so an encoded one cannot be part of a name.
    private static string[] Split(string list) =>
        (list is ['[', .. var inner, ']'] ? inner : list).Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
}
