using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Belfry.Chat.Rooms;

/// <summary>A room's name is words in any script. However it is typed, it has one spelling, which goes into URLs and channel names.</summary>
internal static partial class RoomNames
{
    // The hyphen, and the punctuation that is part of words in Catalan, Hebrew, Tibetan and Japanese.
    private const string InWords = "-\u00B7\u05F3\u05F4\u0F0B\u30FB";

    /// <summary>In lower case, with its accents composed, and with a hyphen for each run of spaces.</summary>
    public static string Canonical(string typed)
    {
        // Normalize() throws on this one, which no valid name has.
        if (typed.Contains('\uFFFE', StringComparison.Ordinal))
        {
            return typed;
        }

        // ToLowerInvariant() knows neither Turkish's dotted capital nor Greek's last sigma.
        var lower = LastSigma().Replace(typed.Trim().Normalize(), "ς").Replace('İ', 'i').ToLowerInvariant();
        return Spaces().Replace(lower, "-").Normalize();
    }

    public static bool IsValid(string canonical) =>
        canonical.EnumerateRunes().All(IsPartOfWord) && !IsMark(Rune.GetRuneAt(canonical, 0)) && !Invisible().IsMatch(canonical);

    private static bool IsPartOfWord(Rune rune) =>
        Rune.IsLetter(rune) || Rune.IsNumber(rune) || IsMark(rune) || rune.Value is 0x200C or 0x200D || InWords.EnumerateRunes().Contains(rune);

    private static bool IsMark(Rune rune) =>
        Rune.GetUnicodeCategory(rune) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;

    // These would make two rooms look like one. Persian and the scripts of India need the joiners, so they may follow their letters.
    [GeneratedRegex(@"[\u034F\u115F\u1160\u17B4\u17B5\u3164\uFE00-\uFE0F\uFFA0\uDB40]|(?<![\u0600-\u0DFF])[\u200C\u200D]")]
    private static partial Regex Invisible();

    [GeneratedRegex(@"(?<=\p{L})Σ(?!\p{L})")]
    private static partial Regex LastSigma();

    [GeneratedRegex(@"\s+")]
    private static partial Regex Spaces();
}
