using Belfry.Access;
using Belfry.Api;
using Belfry.Channels;
using Microsoft.AspNetCore.Http;

namespace Belfry.Control;

/// <summary>Whom a request is for: its <c>method=kind:a,b</c>, which may also be written <c>kind:[a, b]</c>.</summary>
/// <param name="Kind">One of the constants here.</param>
/// <param name="Names">Users' ids, or channels as they were written. Each is there once.</param>
internal sealed record Targets(string Kind, string[] Names)
{
    public const string Users = "users";
    public const string Channels = "channels";
    public const string ChannelsEfficient = "channels-efficient";

    public static Targets Read(IQueryCollection query, LimitOptions limits, params string[] kinds)
    {
        if (query.Required("method").Split(':', 2, StringSplitOptions.TrimEntries) is not [var kind, var list] || !kinds.Contains(kind))
        {
            throw new ApiException(Refusal.BadField("method", string.Join(" or ", kinds.Select(known => $"{known}:a,b"))));
        }

        string[] names =
        [
            .. (list is ['[', .. var inner, ']'] ? inner : list)
                .Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
                .DistinctBy(name => kind == Users ? name : ChannelName.Normalize(name)),
        ];
        ApiException.ThrowIf(names.Length > limits.MaxBatchMessages ? Refusal.BatchTooBig(limits) : null);
        return new Targets(kind, names);
    }
}
