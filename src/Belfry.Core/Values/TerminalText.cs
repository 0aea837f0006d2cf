using System.Text.RegularExpressions;

namespace Belfry;

/// <summary>Keeps users' text from steering a terminal, starting a line in a log, or reversing the rest of its line.</summary>
internal static partial class TerminalText
{
    /// <summary>Writes controls and direction marks as JSON's escapes, so that inside a JSON string the text means the same.</summary>
    public static string Escape(string text) => Steering().Replace(text, found => $"\\u{(int)found.Value[0]:X4}");

    // Not the tab, which JSON may have between its values.
    [GeneratedRegex(@"[\u0000-\u0008\u000A-\u001F\u007F-\u009F\u061C\u200E\u200F\u2028-\u202E\u2066-\u2069]")]
    private static partial Regex Steering();
}
