using System.Text;

namespace Belfry.Messages;

/// <summary>Text that starts with an ASCII character, in whichever encoding an editor or a shell saved it.</summary>
internal static class UnicodeText
{
    /// <summary>
    /// The text in UTF-8 with no byte-order mark. A legacy code page cannot be told from any other, so its bytes are
    /// left as they are, for the parser to refuse where they matter.
    /// </summary>
    public static byte[] ToUtf8(byte[] bytes)
    {
        // With no mark, the zero bytes of the first character give the encoding away, as it is always ASCII.
        var wide = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, ..] => Encoding.UTF32,
            [0, 0, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
            [0xFF, 0xFE, ..] or [_, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, _, ..] => Encoding.BigEndianUnicode,
            _ => null,
        };

        var text = (wide is null ? bytes : Encoding.Convert(wide, Encoding.UTF8, bytes)).AsSpan();
        while (text.StartsWith(Encoding.UTF8.Preamble))
        {
            text = text[Encoding.UTF8.Preamble.Length..];
        }

        return text.ToArray();
    }
}
