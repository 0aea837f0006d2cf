using System.Buffers.Text;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;

namespace Belfry;

/// <summary>Reading and writing JSON as bytes, without building objects from it.</summary>
internal static class JsonText
{
    /// <summary>Escapes only what JSON requires. Belfry's output is never embedded in HTML.</summary>
    public static JavaScriptEncoder Encoder => JavaScriptEncoder.UnsafeRelaxedJsonEscaping;

    /// <summary>
    /// A reader with no depth limit of its own, so that going over the configured one can be told from broken JSON.
    /// It keeps one bit per level and never recurses.
    /// </summary>
    public static Utf8JsonReader Reader(ReadOnlySpan<byte> json) => new(json, new JsonReaderOptions { MaxDepth = int.MaxValue });

    /// <summary>Moves to the end of the current value, and says how deep it nests: zero for a scalar.</summary>
    public static int SkipMeasuringDepth(ref Utf8JsonReader reader)
    {
        if (reader.TokenType is not (JsonTokenType.StartObject or JsonTokenType.StartArray))
        {
            return 0;
        }

        int outer = reader.CurrentDepth, deepest = outer;
        while (reader.Read() && reader.CurrentDepth > outer)
        {
            if (reader.TokenType is JsonTokenType.StartObject or JsonTokenType.StartArray)
            {
                deepest = Math.Max(deepest, reader.CurrentDepth);
            }
        }

        return deepest - outer + 1;
    }

    /// <summary>How deep the text nests, or null unless it is exactly one JSON value in valid UTF-8.</summary>
    public static int? DepthOf(ReadOnlySpan<byte> json)
    {
        try
        {
            var reader = Reader(json);
            reader.Read();
            var depth = SkipMeasuringDepth(ref reader);
            return !reader.Read() && Utf8.IsValid(json) ? depth : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>False for most text that is not JSON, which the reader would take an exception to turn away.</summary>
    public static bool LooksLikeJson(ReadOnlySpan<byte> text) => text.Trim(" \t\r\n"u8) switch
    {
        [(byte)'{', .., (byte)'}'] or [(byte)'[', .., (byte)']'] or [(byte)'"', .., (byte)'"'] => true,
        [.., >= (byte)'0' and <= (byte)'9'] number => number.TrimStart("0123456789+-.eE"u8).IsEmpty,
        var word => word.SequenceEqual("true"u8) || word.SequenceEqual("false"u8) || word.SequenceEqual("null"u8),
    };

    /// <summary>False for most JSON that has no such ASCII name at any depth, which then need not be parsed.</summary>
    /// <param name="json">Valid JSON.</param>
    /// <param name="quoted">The name, in its quotes.</param>
    public static bool MayHaveName(ReadOnlySpan<byte> json, ReadOnlySpan<byte> quoted)
    {
        var mayHave = json.IndexOf(quoted) >= 0;

        // Any of its letters may be written as an escape.
        while (!mayHave && json.IndexOf("\\u00"u8) is >= 0 and var escape)
        {
            json = json[(escape + 4)..];
            mayHave = json.Length >= 2 && Utf8Parser.TryParse(json[..2], out byte letter, out _, 'x') && quoted[1..^1].Contains(letter);
        }

        return mayHave;
    }

    /// <summary>The current string or name, or null if the token is something else.</summary>
    public static string? StringOf(ref Utf8JsonReader reader)
    {
        if (reader.TokenType is not (JsonTokenType.String or JsonTokenType.PropertyName))
        {
            return null;
        }

        try
        {
            return reader.GetString();
        }
        catch (InvalidOperationException)
        {
            // A lone surrogate escape is legal JSON that the reader will not decode.
            return Encoding.UTF8.GetString(reader.ValueSpan);
        }
    }

    /// <summary>The value as a string, or null if it is absent or something else.</summary>
    public static string? StringOf(ReadOnlySpan<byte> value)
    {
        var reader = Reader(value);
        return !value.IsEmpty && reader.Read() ? StringOf(ref reader) : null;
    }

    /// <summary>The value just read as a string; null for JSON's null; and its JSON text if it is anything else.</summary>
    public static string? TextOf(ref Utf8JsonReader reader, ReadOnlySpan<byte> value) =>
        reader.TokenType == JsonTokenType.Null ? null : StringOf(ref reader) ?? Encoding.UTF8.GetString(value);

    /// <summary>The entries of an array, or the one value, each as <see cref="TextOf"/> gives it.</summary>
    public static List<string> TextsOf(ReadOnlySpan<byte> value)
    {
        var texts = new List<string>(1);
        var reader = Reader(value);
        while (!value.IsEmpty && reader.Read())
        {
            if (reader is not { CurrentDepth: 0, TokenType: JsonTokenType.StartArray or JsonTokenType.EndArray })
            {
                var start = (int)reader.TokenStartIndex;
                reader.Skip();
                texts.Add(TextOf(ref reader, value[start..(int)reader.BytesConsumed]) ?? "null");
            }
        }

        return texts;
    }

    /// <summary>The value of an object's member, or nothing. As in JavaScript, the last of that name wins.</summary>
    public static ReadOnlySpan<byte> Member(ReadOnlySpan<byte> json, string name)
    {
        var value = ReadOnlySpan<byte>.Empty;
        var reader = Reader(json);
        var isObject = !json.IsEmpty && reader.Read() && reader.TokenType == JsonTokenType.StartObject;
        while (isObject && reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            // Not JsonMembers, which makes a string of every name.
            var isWanted = reader.ValueIsEscaped ? StringOf(ref reader) == name : reader.ValueTextEquals(name);
            reader.Read();
            var start = (int)reader.TokenStartIndex;
            reader.Skip();
            value = isWanted ? json[start..(int)reader.BytesConsumed] : value;
        }

        return value;
    }

    /// <summary>The entry of a valid JSON array, or nothing if it has too few.</summary>
    public static ReadOnlySpan<byte> Item(ReadOnlySpan<byte> array, int index)
    {
        var reader = Reader(array);
        for (reader.Read(); reader.Read() && reader.TokenType != JsonTokenType.EndArray; index--)
        {
            var start = (int)reader.TokenStartIndex;
            reader.Skip();
            if (index == 0)
            {
                return array[start..(int)reader.BytesConsumed];
            }
        }

        return [];
    }

    public static void AppendString(this ref PooledBuffer json, ReadOnlySpan<char> text)
    {
        json.Append("\""u8);
        if (text.ContainsAnyExceptInRange(' ', '~') || text.ContainsAny('"', '\\'))
        {
            // Going through UTF-8 first replaces lone surrogates, which the encoder would throw on.
            json.Append(JsonEncodedText.Encode(Encoding.UTF8.GetBytes(text.ToArray()), Encoder).EncodedUtf8Bytes);
        }
        else
        {
            json.Advance(Encoding.ASCII.GetBytes(text, json.Reserve(text.Length)));
        }

        json.Append("\""u8);
    }

    /// <summary>Writes a name, given with its quotes and colon, then the text and a comma. Writes nothing for null.</summary>
    public static void AppendMember(this ref PooledBuffer json, ReadOnlySpan<byte> name, string? text)
    {
        if (text is not null)
        {
            json.Append(name);
            json.AppendString(text);
            json.Append(","u8);
        }
    }

    /// <summary>The same for a value that is JSON already. Writes nothing for an empty one.</summary>
    public static void AppendMember(this ref PooledBuffer json, ReadOnlySpan<byte> name, ReadOnlySpan<byte> value)
    {
        if (!value.IsEmpty)
        {
            json.Append(name);
            json.Append(value);
            json.Append(","u8);
        }
    }

    /// <summary>Text as a JSON string.</summary>
    public static byte[] Quote(ReadOnlySpan<char> text)
    {
        var json = default(PooledBuffer);
        json.AppendString(text);
        return json.ToArrayAndRelease();
    }

    /// <summary>Puts valid JSON on one line. A raw line break can only be white space there.</summary>
    public static void JoinLines(Span<byte> json)
    {
        json.Replace((byte)'\n', (byte)' ');
        json.Replace((byte)'\r', (byte)' ');
    }

    /// <summary>Ends an object or array whose members were each followed by a comma.</summary>
    public static void CloseWith(this ref PooledBuffer json, ReadOnlySpan<byte> bracket)
    {
        if (json.Span[^1] == ',')
        {
            json.Truncate(json.Length - 1);
        }

        json.Append(bracket);
    }
}
