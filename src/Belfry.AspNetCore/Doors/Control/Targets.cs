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

    private static readonly Refusal s_unclear =
        Refusal.BadField("method", """a JSON list, such as channels:["/a,b"], if a name has a comma or ends in a space""");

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
            .. (ReadJson(list) ?? Split(list, request, areChannels: kind != Users))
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

    private static string[] Split(string list, HttpRequest request, bool areChannels)
    {
        var inner = list.Trim() is ['[', .. var bracketed, ']'] ? bracketed.Trim() : list;
        var names = inner.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        ApiException.ThrowIf(areChannels && LooksCutUp(inner, names, request) ? s_unclear : null);
        return names;
    }

    // Many encoders write the commas between names as %2C too, so that alone proves nothing. But whoever gives one name its
    // slash gives it to the next as well.
    private static bool LooksCutUp(string list, string[] names, HttpRequest request)
    {
        var hasEncodedComma = request.QueryString.Value!.Split('?', '&').Any(pair =>
            pair.StartsWith("method=", StringComparison.OrdinalIgnoreCase) && pair.Contains("%2C", StringComparison.OrdinalIgnoreCase));
        return names is [['/', ..], ..] && (char.IsWhiteSpace(list[^1]) || (hasEncodedComma && names.Any(name => name[0] != '/')));
    }
}
