using System.Text;
using System.Text.Unicode;

namespace Belfry.Server.WebConsole;

/// <summary>The start of some bytes, as text. JSON travels like this too, so that the page shows a large number as it was sent.</summary>
/// <param name="Text">Empty if they are not UTF-8.</param>
/// <param name="Bytes">The size of the whole.</param>
/// <param name="IsCut">Whether the text is less than the whole.</param>
internal sealed record Excerpt(string Text, int Bytes, bool IsCut)
{
    private const int MostBytes = 2048;

    public static Excerpt Of(ReadOnlySpan<byte> whole)
    {
        var length = Math.Min(whole.Length, MostBytes);

        // Not through the middle of a character.
        while (length > 0 && length < whole.Length && (whole[length] & 0xC0) == 0x80)
        {
            length--;
        }

        var start = Utf8.IsValid(whole[..length]) ? whole[..length] : [];
        return new(Encoding.UTF8.GetString(start), whole.Length, start.Length < whole.Length);
    }
}

/// <summary>A message as the console lists it. Its format is null for data, and else names the body that stands in for that.</summary>
internal sealed record MessageRow(string Channel, string? User, string? Position, DateTimeOffset? StoredAt, string? Format, Excerpt Content)
{
    public static MessageRow Of(Message message)
    {
        var (format, content) = (message.Data.Length > 0 ? null : message.Bodies) switch
        {
            { Socket: { } socket } => ("ws-message", socket.Content),
            { Stream: { } stream } => ("http-stream", stream.Content),
            { Response: { } response } => ("http-response", response.Body),
            _ => ((string?)null, message.Data),
        };
        DateTimeOffset? storedAt = message.StoredAt == 0 ? null : DateTimeOffset.FromUnixTimeMilliseconds(message.StoredAt);
        return new(message.Channel, message.User, message.Position?.ToString(), storedAt, format, Excerpt.Of(content));
    }
}
