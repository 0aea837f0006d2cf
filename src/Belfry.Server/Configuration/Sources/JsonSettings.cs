using System.Text;
using System.Text.Json;
using System.Text.Unicode;

namespace Belfry.Server.Configuration.Sources;

/// <summary>Turns JSON, with comments and trailing commas, into settings that each know their line.</summary>
internal ref struct JsonSettings
{
    private readonly ReadOnlySpan<byte> _json;
    private readonly Func<int, Origin> _originOfLine;
    private Utf8JsonReader _reader;
    private int _line = 1;
    private int _counted;

    private JsonSettings(ReadOnlySpan<byte> json, Func<int, Origin> originOfLine)
    {
        _json = json;
        _originOfLine = originOfLine;
        _reader = new(json, new JsonReaderOptions { CommentHandling = JsonCommentHandling.Allow, AllowTrailingCommas = true });
    }

    /// <returns>Null if there is nothing but comments.</returns>
    public static Setting? Parse(ReadOnlySpan<byte> json, Func<int, Origin> originOfLine)
    {
        try
        {
            var parser = new JsonSettings(json, originOfLine);
            var root = parser.Next() ? parser.ReadValue(parser.Here(), "the value") : null;

            // Reading on is what makes the reader refuse text after the end.
            parser.Next();
            return root;
        }
        catch (JsonException error)
        {
            // The reader's own message quotes the text at the fault, which may be a secret.
            throw new StartupException(
                $"{originOfLine((int)error.LineNumber.GetValueOrDefault() + 1).Place}: not valid JSON at column {error.BytePositionInLine + 1}. "
                + "Look for a missing comma or bracket. Keys and text go in straight double quotes, and a backslash is written twice.");
        }
    }

    private Setting ReadValue(Origin origin, string name)
    {
        switch (_reader.TokenType)
        {
            case JsonTokenType.StartObject:
                var section = new SectionSetting(origin);
                while (Next() && _reader.TokenType != JsonTokenType.EndObject)
                {
                    var keyOrigin = Here();
                    var key = ReadString("a key");
                    Next();
                    section.Entries.Add((key, ReadValue(keyOrigin, key)));
                }

                return section;

            case JsonTokenType.StartArray:
                var items = new List<Setting>();
                while (Next() && _reader.TokenType != JsonTokenType.EndArray)
                {
                    items.Add(ReadValue(Here(), name));
                }

                return new ListSetting(items, origin);

            case JsonTokenType.String:
                return new TextSetting(ReadString(name), origin);

            case JsonTokenType.Null:
                return new TextSetting(null, origin);

            default:
                return new TextSetting(Encoding.UTF8.GetString(_reader.ValueSpan), origin);
        }
    }

    private string ReadString(string name)
    {
        try
        {
            return _reader.GetString()!;
        }
        catch (InvalidOperationException)
        {
            var cause = Utf8.IsValid(_reader.ValueSpan)
                ? "a \\u escape that is only half a character"
                : UnicodeText.LegacyCharacter;
            throw new StartupException($"{Here().Place}: {name} holds {cause}.");
        }
    }

    // Comments are passed over here because the reader's own Skip mode refuses a file that holds nothing else.
    private bool Next()
    {
        while (_reader.Read())
        {
            if (_reader.TokenType != JsonTokenType.Comment)
            {
                return true;
            }
        }

        return false;
    }

    private Origin Here()
    {
        var start = (int)_reader.TokenStartIndex;
        _line += _json[_counted..start].Count((byte)'\n');
        _counted = start;
        return _originOfLine(_line);
    }
}
