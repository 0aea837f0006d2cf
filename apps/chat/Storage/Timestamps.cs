using System.Globalization;

namespace Belfry.Chat.Storage;

internal static class Timestamps
{
    /// <summary>A time as the database and the API both have it. These sort as text.</summary>
    public static string ToTimestamp(this DateTimeOffset time) =>
        time.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.fff'Z'", CultureInfo.InvariantCulture);
}
