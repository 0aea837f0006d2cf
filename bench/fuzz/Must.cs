using System.Diagnostics.CodeAnalysis;
using System.Text.Json;

namespace Belfry.Fuzz;

/// <summary>The assertions of the targets. Each names the property that has failed.</summary>
internal static class Must
{
    public static void Hold([DoesNotReturnIf(false)] bool condition, string property)
    {
        if (!condition)
        {
            throw new InvalidDataException($"It does not hold that {property}.");
        }
    }

    public static void Agree(IEnumerable<string> expected, IEnumerable<string> found, string property)
    {
        if (!expected.SequenceEqual(found))
        {
            Hold(false, $"{property}:\n  expected {string.Join(", ", expected)}\n  found    {string.Join(", ", found)}");
        }
    }

    public static JsonElement BeJson(ReadOnlySpan<byte> text, string what)
    {
        var json = ReferenceJson.OrNull(text);
        Hold(json is not null, $"{what} is valid JSON");
        return json.Value;
    }
}
