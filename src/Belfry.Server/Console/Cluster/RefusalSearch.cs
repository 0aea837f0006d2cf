using Belfry.Telemetry;

namespace Belfry.Server.WebConsole;

/// <summary>Asks for the latest refusals whose user, channel, code or cause contains some text, in any letter case.</summary>
internal sealed record RefusalSearch(string Text)
{
    /// <summary>A client that keeps trying may land on any node, and is still one row.</summary>
    public static List<NotedRefusal> Merge(IEnumerable<NotedRefusal[]> shares) =>
    [
        .. shares.SelectMany(share => share)
            .GroupBy(one => (one.User, one.Channel, one.Code, one.Cause))
            .Select(alike => alike.MaxBy(one => one.At)! with { Count = alike.Sum(one => one.Count) })
            .OrderByDescending(one => one.At)
            .Take(LatestRefusals.Most),
    ];

    public static string KeyOf(NotedRefusal refusal) => $"{long.MaxValue - refusal.At.UtcTicks:x16}";

    public NotedRefusal[] RunOn(LatestRefusals latest) =>
        Array.FindAll(latest.List(), one => Fits(one.Cause) || Fits(one.User) || Fits(one.Channel) || Fits($"{one.Code}"));

    private bool Fits(string? text) => text?.Contains(Text, StringComparison.OrdinalIgnoreCase) == true;
}
