using System.Text;

namespace Belfry;

/// <summary>Text that starts with an ASCII character, in whichever encoding an editor or a shell saved it.</summary>
internal static class UnicodeText
{
    public const char ByteOrderMark = '\uFEFF';

    /// <summary>What to say that text holds, when it is not valid UTF-8.</summary>
    public const string LegacyCharacter = "a character in a legacy code page, and there is no telling which. Save the file as UTF-8";

    /// <summary>With no mark, the zero bytes of the first character give the encoding away.</summary>
    /// <param name="start">The first four bytes, or all if there are fewer.</param>
    public static Encoding EncodingOf(ReadOnlySpan<byte> start) => start switch
    {
        [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, ..] => Encoding.UTF32,
        [0, 0, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
        [0xFF, 0xFE, ..] or [_, 0, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] or [0, _, ..] => Encoding.BigEndianUnicode,
        _ => Encoding.UTF8,
    };

    /// <summary>
    /// The text in UTF-8 with no byte-order mark: the same array if it is that already. A legacy code page cannot be told
    /// from any other, so its bytes are left as they are, for the parser to refuse where they matter.
    /// </summary>
    public static byte[] ToUtf8(byte[] bytes)
    {
        var utf8 = EncodingOf(bytes) is not UTF8Encoding and var wide ? Encoding.Convert(wide, Encoding.UTF8, bytes) : bytes;
        var text = utf8.AsSpan();
        while (text.StartsWith(Encoding.UTF8.Preamble))
        {
            text = text[Encoding.UTF8.Preamble.Length..];
        }

        return text.Length == utf8.Length ? utf8 : text.ToArray();
    }
}
