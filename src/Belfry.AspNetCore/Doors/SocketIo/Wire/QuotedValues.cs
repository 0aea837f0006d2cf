using System.Text.Json;

namespace Belfry.SocketIo;

/// <summary>
/// A value that some client's parser fails on goes out as <c>{"$json":"TEXT"}</c>, from which any client can have it back. All
/// clients get that form, because nothing in a handshake says which library sent it.
/// </summary>
internal static class QuotedValues
{
    /// <summary>The .NET client disconnects on a packet that nests deeper.</summary>
    private const int DeepestPacket = 64;

    /// <summary>The Python client drops a packet with a longer integer, its sign included.</summary>
    private const int LongestInteger = 100;

    /// <summary>A packet's JSON as every client can parse it. That is nearly always the same bytes.</summary>
    public static ReadOnlySpan<byte> Apply(ReadOnlySpan<byte> json) =>
        json.Length > LongestInteger && (MayHaveLongInteger(json) || IsTooDeep(json)) ? Rewrite(json) : json;

    // So long a run of digits covers one of these blocks, and most blocks are turned away by their first byte.
    private static bool MayHaveLongInteger(ReadOnlySpan<byte> json)
    {
        const int Block = LongestInteger / 2;
        for (; json.Length >= Block; json = json[Block..])
        {
            if (char.IsAsciiDigit((char)json[0]) && !json[..Block].ContainsAnyExceptInRange((byte)'0', (byte)'9'))
            {
                return true;
            }
        }

        return false;
    }

    // The JSON is known to be valid, so it need not be parsed, and counting brackets spares most packets even this walk.
    private static bool IsTooDeep(ReadOnlySpan<byte> json)
    {
        if (json.Count((byte)'[') + json.Count((byte)'{') <= DeepestPacket)
        {
            return false;
        }

        var (depth, isInString) = (0, false);
        for (var i = 0; i < json.Length && depth <= DeepestPacket; i++)
        {
            switch (json[i])
            {
                case (byte)'\\':
                    i++;
                    break;
                case (byte)'"':
                    isInString = !isInString;
                    break;
                case (byte)'[' or (byte)'{' when !isInString:
                    depth++;
                    break;
                case (byte)']' or (byte)'}' when !isInString:
                    depth--;
                    break;
            }
        }

        return depth > DeepestPacket;
    }

    private static byte[] Rewrite(ReadOnlySpan<byte> json)
    {
        var (result, copied) = (default(PooledBuffer), 0);
        var reader = JsonText.Reader(json);
        while (reader.Read())
        {
            if (IsLongInteger(reader) || (reader.CurrentDepth == DeepestPacket - 1 && HoldsTooMuch(reader)))
            {
                var start = (int)reader.TokenStartIndex;
                reader.Skip();
                result.Append(json[copied..start]);
                copied = (int)reader.BytesConsumed;
                AppendQuoted(ref result, json[start..copied]);
            }
        }

        result.Append(json[copied..]);
        return result.ToArrayAndRelease();
    }

    private static bool IsLongInteger(in Utf8JsonReader reader) =>
        reader is { TokenType: JsonTokenType.Number, ValueSpan.Length: > LongestInteger } && !reader.ValueSpan.ContainsAny(".eE"u8);

    // For a value on the last level, which has no room for another, be that only a quoted integer. The reader is a copy.
    private static bool HoldsTooMuch(Utf8JsonReader reader)
    {
        if (!Opens(reader))
        {
            return false;
        }

        while (reader.Read() && reader.CurrentDepth == DeepestPacket)
        {
            if (Opens(reader) || IsLongInteger(reader))
            {
                return true;
            }
        }

        return false;
    }

    private static bool Opens(in Utf8JsonReader reader) => reader.TokenType is JsonTokenType.StartArray or JsonTokenType.StartObject;

    // Not the usual encoder, which can make text six times as long. In valid JSON, a control character can only be white space.
    private static void AppendQuoted(ref PooledBuffer result, ReadOnlySpan<byte> value)
    {
        result.Append("{\"$json\":\""u8);
        foreach (var next in value)
        {
            result.Append(next is (byte)'"' or (byte)'\\' ? [(byte)'\\', next] : [Math.Max(next, (byte)' ')]);
        }

        result.Append("\"}"u8);
    }
}
