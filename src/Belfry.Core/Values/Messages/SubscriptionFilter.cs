using System.Globalization;
using System.Text;
using System.Text.Json;

namespace Belfry;

/// <summary>Lets a message through if each named top-level field of its data has one of the listed values.</summary>
internal sealed class SubscriptionFilter((string Field, HashSet<string> Values)[] conditions, byte[] json)
{
    public const int MostBytes = 16 * 1024;

    /// <summary>The filter as it was given.</summary>
    public byte[] Json => json;

    /// <summary>Null unless it is an object whose members are each a scalar or an array of scalars.</summary>
    public static SubscriptionFilter? Parse(ReadOnlySpan<byte> json)
    {
        if (json is not [(byte)'{', ..] || json.Length > MostBytes)
        {
            return null;
        }

        List<(string, HashSet<string>)> conditions = [];
        foreach (var member in new JsonMembers(json))
        {
            HashSet<string> values = [];
            var reader = JsonText.Reader(member.Value);
            while (reader.Read())
            {
                if (Canonical(ref reader) is { } value)
                {
                    values.Add(value);
                }
                else if (reader is not { CurrentDepth: 0, TokenType: JsonTokenType.StartArray or JsonTokenType.EndArray })
                {
                    return null;
                }
            }

            conditions.Add((member.Name, values));
        }

        return new SubscriptionFilter([.. conditions], json.ToArray());
    }

    /// <summary>The scalar members of an object, in the form in which filters compare them.</summary>
    public static Dictionary<string, string> ValuesOf(ReadOnlySpan<byte> data)
    {
        Dictionary<string, string> values = [];
        foreach (var member in new JsonMembers(data))
        {
            var reader = JsonText.Reader(member.Value);
            reader.Read();
            values[member.Name] = Canonical(ref reader) ?? "";
        }

        return values;
    }

    public bool Passes(Message message)
    {
        foreach (var (field, values) in conditions)
        {
            if (!message.FilterValues.TryGetValue(field, out var value) || !values.Contains(value))
            {
                return false;
            }
        }

        return true;
    }

    // Equal values are spelled alike, "\u0041" as "A" and 1.0 as 1, and a string never equals a number.
    private static string? Canonical(ref Utf8JsonReader reader) => reader.TokenType switch
    {
        JsonTokenType.String => "\"" + JsonText.StringOf(ref reader),
        JsonTokenType.Number when reader.TryGetDecimal(out var number) => number.ToString("G29", CultureInfo.InvariantCulture),
        JsonTokenType.Number or JsonTokenType.True or JsonTokenType.False or JsonTokenType.Null => Encoding.UTF8.GetString(reader.ValueSpan),
        _ => null,
    };
}
