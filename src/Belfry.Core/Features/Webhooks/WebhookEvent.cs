using System.Globalization;
using System.Text;

namespace Belfry.Webhooks;

/// <summary>The JSON of the entries of a webhook's <c>events</c>.</summary>
internal static class WebhookEvent
{
    public static byte[] Of(BelfryEvent raised, DateTimeOffset now)
    {
        var json = Begin(raised.Type.ToString().ToLowerInvariant(), now);
        json.AppendMember("\"channel\":"u8, raised.Channel);
        json.AppendMember("\"user\":"u8, raised.UserId);
        json.AppendMember("\"connection\":"u8, raised.ConnectionId);
        switch (raised.Type)
        {
            case BelfryEventType.Publish:
                json.AppendMember("\"data\":"u8, raised.Json.Span);
                break;
            case BelfryEventType.Join or BelfryEventType.Leave:
                json.AppendMember("\"info\":"u8, JsonText.Member(raised.Json.Span, "info") is not [(byte)'n', ..] and var info ? info : []);
                json.AppendMember("\"anonymous\":"u8, JsonText.Member(raised.Json.Span, "anonymous"));
                break;
            case BelfryEventType.Connect or BelfryEventType.Disconnect:
                json.AppendMember("\"info\":"u8, raised.Info.Span);
                break;
        }

        json.CloseWith("}"u8);
        return json.ToArrayAndRelease();
    }

    /// <summary>Stands in the place of events that the outbox had no room for.</summary>
    public static byte[] Dropped(long count, DateTimeOffset now)
    {
        var json = Begin("dropped", now);
        json.AppendMember("\"count\":"u8, Encoding.ASCII.GetBytes(count.ToString(CultureInfo.InvariantCulture)));
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease();
    }

    private static PooledBuffer Begin(string type, DateTimeOffset now)
    {
        var json = default(PooledBuffer);
        json.Append("{"u8);
        json.AppendMember("\"id\":"u8, $"evt_{Guid.NewGuid():N}");
        json.AppendMember("\"type\":"u8, type);
        json.AppendMember("\"time\":"u8, now.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.fff'Z'", CultureInfo.InvariantCulture));
        return json;
    }
}
