using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text.Json.Nodes;
using Belfry.Chat.Realtime;
using Belfry.Chat.Rooms;

namespace Belfry.Chat.Reading;

/// <summary>
/// Stores the read marker that a tab publishes on its user's private channel, before the other tabs get it. So a tab that
/// subscribes and then asks the API misses none.
/// </summary>
internal static class ReadStateHook
{
    public static async ValueTask RunAsync(HookContext context)
    {
        if (context.IsServer || !long.TryParse(context.UserId, CultureInfo.InvariantCulture, out var userId)
            || context.Channel != ChatChannels.OfUser(userId))
        {
            return;
        }

        // What has another shape is left to the channel's schema, which comes after hooks and names the fault.
        if (context.Data is not JsonObject { Count: 2 } data || !Is(data["message_type"], out string? type))
        {
            return;
        }

        if (type != "read_state")
        {
            context.Refuse("403::Clients may send only read_state");
        }
        else if (MarkerIn(data["message_content"]) is { } marker
            && !await context.Services.GetRequiredService<ReadStateStore>().AdvanceAsync(userId, marker))
        {
            context.Refuse("404::There is no such room or message");
        }
    }

    private static ReadMarker? MarkerIn(JsonNode? content) =>
        content is JsonObject { Count: 2 } && Is(content["room"], out string? room) && Is(content["last_read_id"], out long id) && id > 0
            ? new ReadMarker(RoomNames.Canonical(room), id)
            : null;

    private static bool Is<T>(JsonNode? node, [NotNullWhen(true)] out T? value)
    {
        value = default;
        return node is JsonValue single && single.TryGetValue(out value);
    }
}
