// The samples of docs/presence-and-webhooks.md
namespace Belfry.Tests.Docs.Samples;

internal static class PresenceSamples
{
    public static async Task WatchAsync(BelfryServer belfry)
    {
        var members = await belfry.GetMembersAsync("/rooms/a");
        await using var room = await belfry.WatchPresenceAsync("/rooms/a");   // room.Members, then each change once
        await foreach (var (member, joined) in room) Console.WriteLine($"{member.User} {(joined ? "came" : "went")}");
    }
}
