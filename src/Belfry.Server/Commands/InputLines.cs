using System.Buffers;
using System.IO.Pipelines;
using System.Text;

namespace Belfry.Server.Commands;

/// <summary>
/// The lines that are piped to <c>publish -</c>, as they come. Shells differ, so they may be in UTF-8, or in UTF-16 or UTF-32 of
/// either byte order, with or without a byte-order mark.
/// </summary>
internal static class InputLines
{
    // Stands in for what cannot be decoded, so that the lines before it are still given. No JSON text holds one.
    private const string Undecodable = "\u001A";

    /// <summary>Leaves out those that are blank.</summary>
    /// <exception cref="StartupException">The next line is not valid in that encoding.</exception>
    public static async IAsyncEnumerable<(int Number, string Text)> ReadAsync(Stream input)
    {
        // Two bytes are the shortest line that someone may be waiting to see published.
        var pipe = PipeReader.Create(input);
        var start = (await pipe.ReadAtLeastAsync(2)).Buffer;
        var found = UnicodeText.EncodingOf(start.Slice(0, Math.Min(4, start.Length)).ToArray());
        pipe.AdvanceTo(start.Start);

        var encoding = Encoding.GetEncoding(found.CodePage, EncoderFallback.ExceptionFallback, new DecoderReplacementFallback(Undecodable));
        using var reader = new StreamReader(pipe.AsStream(), encoding, detectEncodingFromByteOrderMarks: false);
        for (var number = 1; (await reader.ReadLineAsync())?.TrimStart(UnicodeText.ByteOrderMark) is { } line; number++)
        {
            if (line.Contains(Undecodable, StringComparison.Ordinal))
            {
                throw new StartupException($"Line {number} holds {UnicodeText.LegacyCharacter}.");
            }

            if (!string.IsNullOrWhiteSpace(line))
            {
                yield return (number, line);
            }
        }
    }
}
