using System.Text;

namespace Belfry.Tests.Support;

/// <summary>The encodings in which editors and shells save text, and whether with a byte-order mark.</summary>
internal sealed class UnicodeForms : TheoryData<string, bool>
{
    public static IReadOnlyList<(string Encoding, bool WithMark)> All { get; } =
    [
        ("utf-8", false), ("utf-8", true), ("utf-16LE", false), ("utf-16LE", true), ("utf-16BE", false), ("utf-16BE", true),
        ("utf-32LE", true), ("utf-32BE", true),
    ];

    public UnicodeForms()
    {
        foreach (var (encoding, withMark) in All)
        {
            Add(encoding, withMark);
        }
    }

    /// <summary>With Windows' line endings.</summary>
    public static byte[] Save(string text, string encoding, bool withMark) =>
        Encoding.GetEncoding(encoding).GetBytes((withMark ? "\uFEFF" : "") + text.ReplaceLineEndings("\r\n"));
}
