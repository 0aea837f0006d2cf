using System.Buffers.Text;
using System.Globalization;
using System.Text;
using System.Text.Json;

namespace Belfry.Api;

/// <summary>
/// A value in a request's valid JSON, kept as the bytes that arrived. It knows its path, so reading it as what it is not
/// throws an <see cref="ApiException"/> that names it. To the readers, <c>null</c> is the same as absent.
/// </summary>
/// <param name="json">Its bytes, or none if it was not written.</param>
/// <param name="parent">The object or array that holds it, unless it is the whole body.</param>
/// <param name="key">Its name in an object.</param>
/// <param name="index">Its place in an array.</param>
internal sealed class JsonField(ReadOnlyMemory<byte> json, JsonField? parent = null, string? key = null, int index = 0)
{
    public ReadOnlySpan<byte> Json => json.Span;

    /// <summary>Whether it was written at all, if only as <c>null</c>.</summary>
    public bool IsWritten => !json.IsEmpty;

    public bool IsAbsent => Json is [] or [(byte)'n', ..];

    public bool IsObject => Json is [(byte)'{', ..];

    public bool IsArray => Json is [(byte)'[', ..];

    public List<(string Name, JsonField Value)> Members => field ??= ReadMembers();

    // Spelled out only for an error.
    private string Path => parent?.Path switch
    {
        null => "",
        var above when key is null => $"{above}[{index}]",
        "" => key,
        var above => $"{above}.{key}",
    };

    /// <summary>As in JavaScript, the last member of that name wins.</summary>
    public JsonField this[string name]
    {
        get
        {
            var members = Members;
            for (var i = members.Count - 1; i >= 0; i--)
            {
                if (members[i].Name == name)
                {
                    return members[i].Value;
                }
            }

            return new JsonField(default, this, name);
        }
    }

    public List<JsonField> Elements()
    {
        List<JsonField> elements = [];
        var reader = JsonText.Reader(IsArray ? Json : throw MustBe("an array"));
        for (reader.Read(); reader.Read() && reader.TokenType != JsonTokenType.EndArray;)
        {
            var start = (int)reader.TokenStartIndex;
            reader.Skip();
            elements.Add(new JsonField(json[start..(int)reader.BytesConsumed], this, index: elements.Count));
        }

        return elements;
    }

    public string? Text()
    {
        if (IsAbsent)
        {
            return null;
        }

        var reader = JsonText.Reader(Json is [(byte)'"', ..] ? Json : throw MustBe("a string"));
        reader.Read();
        try
        {
            return reader.GetString();
        }
        catch (InvalidOperationException)
        {
            throw MustBe("valid Unicode, with no lone surrogate");
        }
    }

    public string RequiredText() => Text() is { Length: > 0 } text ? text : throw MustBe("a string that is not empty");

    /// <summary>A string, or a number as it was written.</summary>
    public string? TextOrNumber() => Json is [(byte)'-' or (>= (byte)'0' and <= (byte)'9'), ..] ? Encoding.UTF8.GetString(Json) : Text();

    /// <summary>A whole number, bare or in quotes.</summary>
    public int? Integer() =>
        IsAbsent ? null
        : int.TryParse(Json.Trim((byte)'"'), NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var number) ? number
        : throw MustBe("a whole number");

    public bool Flag() => !IsAbsent && Json[0] switch { (byte)'t' => true, (byte)'f' => false, _ => throw MustBe("true or false") };

    public byte[]? Utf8Bytes() => Text() is { } text ? Encoding.UTF8.GetBytes(text) : null;

    public byte[]? Base64Bytes() =>
        Text() is not { } text ? null : Base64.IsValid(text) ? Convert.FromBase64String(text) : throw MustBe("base64");

    public ApiException MustBe(string what) => new(Refusal.BadField(Path is { Length: > 0 } path ? path : "The body", what));

    private List<(string, JsonField)> ReadMembers()
    {
        List<(string, JsonField)> members = [];
        foreach (var member in new JsonMembers(IsObject ? Json : throw MustBe("an object")))
        {
            Json.Overlaps(member.Value, out var start);
            members.Add((member.Name, new JsonField(json.Slice(start, member.Value.Length), this, member.Name)));
        }

        return members;
    }
}
