using System.Buffers.Text;
using System.Globalization;
using System.Text;
using System.Text.Json;

namespace Belfry.SocketIo;

/// <summary>Binary data, which is a placeholder and a packet of its own on the wire, and <c>{"$binary":"BASE64"}</c> everywhere else.</summary>
internal static class Attachments
{
    /// <summary>JavaScript clients close their connection on a packet with more.</summary>
    public const int Most = 10;

    public const string Field = "$binary";

    private const string Placeholder = "_placeholder";

    // Real placeholders are about 30 bytes. Only an object this short is looked into, which keeps the search linear.
    private const int LongestPlaceholder = 128;

    public static void AppendEmbedded(ref PooledBuffer json, ReadOnlySpan<byte> bytes)
    {
        json.Append("{\"$binary\":\""u8);
        Base64.EncodeToUtf8(bytes, json.Reserve(Base64.GetMaxEncodedToUtf8Length(bytes.Length)), out _, out var written);
        json.Advance(written);
        json.Append("\"}"u8);
    }

    /// <summary>Puts attachments in their placeholders' places. Null unless each has exactly one, since repeats would multiply its size.</summary>
    public static byte[]? Embed(ReadOnlySpan<byte> json, List<byte[]> attachments)
    {
        var places = FindPlaceholders(json);
        if (!places.Select(place => place.Number).Order().SequenceEqual(Enumerable.Range(0, attachments.Count)))
        {
            return null;
        }

        var (embedded, copied) = (default(PooledBuffer), 0);
        foreach (var (start, end, number) in places)
        {
            embedded.Append(json[copied..start]);
            AppendEmbedded(ref embedded, attachments[number]);
            copied = end;
        }

        embedded.Append(json[copied..]);
        return embedded.ToArrayAndRelease();
    }

    /// <summary>Appends the JSON with placeholders, and gives the attachments. Where a client could not take those, it stays as it is.</summary>
    public static List<byte[]>? Extract(ReadOnlySpan<byte> json, ref PooledBuffer result)
    {
        var found = JsonText.MayHaveName(json, "\"$binary\""u8) ? FindEmbedded(json) : null;
        var copied = 0;
        for (var number = 0; number < found?.Count; number++)
        {
            result.Append(json[copied..found[number].Start]);
            result.Append(Encoding.ASCII.GetBytes($$"""{"{{Placeholder}}":true,"num":{{number}}}"""));
            copied = found[number].End;
        }

        result.Append(json[copied..]);
        return found?.ConvertAll(one => one.Bytes);
    }

    private static List<(int Start, int End, int Number)> FindPlaceholders(ReadOnlySpan<byte> json)
    {
        List<(int, int, int)> places = [];
        var reader = JsonText.Reader(json);
        var innermost = -1;
        while (reader.Read())
        {
            if (reader.TokenType == JsonTokenType.StartObject)
            {
                innermost = (int)reader.TokenStartIndex;
            }
            else if (reader.TokenType == JsonTokenType.EndObject && innermost >= 0)
            {
                var value = json[innermost..(int)reader.BytesConsumed];
                if (value.Length <= LongestPlaceholder && JsonText.Member(value, Placeholder).SequenceEqual("true"u8))
                {
                    var isNumber = int.TryParse(JsonText.Member(value, "num"), NumberStyles.None, CultureInfo.InvariantCulture, out var number);
                    places.Add((innermost, innermost + value.Length, isNumber ? number : -1));
                }

                innermost = -1;
            }
        }

        return places;
    }

    // Null if there are too many, or if the data has something of its own that a client would take for a placeholder.
    private static List<(int Start, int End, byte[] Bytes)>? FindEmbedded(ReadOnlySpan<byte> json)
    {
        List<(int, int, byte[])> found = [];
        var reader = JsonText.Reader(json);
        while (reader.Read() && found.Count <= Most)
        {
            if (reader.TokenType == JsonTokenType.PropertyName && JsonText.StringOf(ref reader) == Placeholder)
            {
                return null;
            }

            if (reader.TokenType == JsonTokenType.StartObject && ReadEmbedded(reader) is { } embedded)
            {
                found.Add(embedded);
                reader.Skip();
            }
        }

        return found.Count <= Most ? found : null;
    }

    // The reader is a copy, so the caller's stays where it is.
    private static (int Start, int End, byte[] Bytes)? ReadEmbedded(Utf8JsonReader reader)
    {
        var start = (int)reader.TokenStartIndex;
        if (!reader.Read() || reader.TokenType != JsonTokenType.PropertyName || JsonText.StringOf(ref reader) != Field
            || !reader.Read() || JsonText.StringOf(ref reader) is not { } base64 || !Base64.IsValid(base64)
            || !reader.Read() || reader.TokenType != JsonTokenType.EndObject)
        {
            return null;
        }

        return (start, (int)reader.BytesConsumed, Convert.FromBase64String(base64));
    }
}
