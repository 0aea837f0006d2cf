using System.Text;

namespace Belfry.Server.Configuration.Sources;

/// <summary>Reads the files that an operator names, however their editor saved them.</summary>
internal static class TextFile
{
    /// <param name="path">The file to read.</param>
    /// <param name="complaint">Makes the whole message from a reason such as "does not exist".</param>
    public static byte[] ReadBytes(string path, Func<string, string> complaint)
    {
        try
        {
            return File.ReadAllBytes(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new StartupException(complaint(error switch
            {
                FileNotFoundException or DirectoryNotFoundException => "does not exist",
                _ when Directory.Exists(path) => "is a folder, not a file",
                UnauthorizedAccessException => "cannot be read: permission denied",
                _ => "cannot be read",
            }));
        }
    }

    /// <summary>
    /// The text in UTF-8 with no byte-order mark. A legacy code page cannot be told from any other, so its bytes are
    /// left as they are: they do no harm in a comment, and the parser refuses them in a value.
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
