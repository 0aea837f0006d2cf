using System.IO.Compression;

namespace Belfry.Transport.WebSockets;

/// <summary>
/// The permessage-deflate extension (RFC 7692). Neither side keeps its window between messages: a kept one would cost
/// every idle connection hundreds of kilobytes, and no two subscribers could share a compressed message.
/// </summary>
internal static class PerMessageDeflate
{
    private const string Agreement = "permessage-deflate; server_no_context_takeover; client_no_context_takeover";
    private const int CutOffBytes = 4;

    // The four bytes that the sender cut off, and then an empty last block, so that the stream ends properly.
    public static ReadOnlySpan<byte> Tail => [0, 0, 0xff, 0xff, 1, 0, 0, 0xff, 0xff];

    /// <summary>The answer to the first offer that can be met, or null.</summary>
    public static string? Negotiate(IEnumerable<string> offers)
    {
        foreach (var offer in offers)
        {
            var parts = offer.Replace("\"", "").Replace(" ", "").Replace("\t", "").Split(';');
            if (parts[0] == "permessage-deflate" && parts.Skip(1).All(CanMeet)
                && parts.DistinctBy(part => part.Split('=')[0]).Count() == parts.Length)
            {
                return parts.Contains("server_max_window_bits=15") ? Agreement + "; server_max_window_bits=15" : Agreement;
            }
        }

        return null;

        // .NET's compressor has no smaller window to offer.
        static bool CanMeet(string parameter) => parameter.Split('=') is
            ["server_no_context_takeover" or "client_no_context_takeover" or "client_max_window_bits"]
            or ["server_max_window_bits", "15"]
            or ["client_max_window_bits", "8" or "9" or "10" or "11" or "12" or "13" or "14" or "15"];
    }

    /// <summary>Inflates a message, stopping as soon as it is over the limit. The caller releases the output either way.</summary>
    public static CloseReason? Inflate(scoped ReadOnlySpan<byte> compressed, scoped in FrameRules rules, out PooledBuffer inflated)
    {
        inflated = default;
        if (compressed.IsEmpty)
        {
            // An empty message should be one zero byte, but zlib gives nothing at all when flushed twice with no input.
            return null;
        }

        byte[] input = [.. compressed, .. Tail];
        try
        {
            if (!TryInflateWithZlib(input, rules.MaxMessageBytes, ref inflated))
            {
                inflated.Truncate(0);
                new BlockInflater(input.AsSpan(0, compressed.Length + CutOffBytes), rules.MaxMessageBytes).Inflate(compressed.Length, ref inflated);
            }

            return inflated.Length > rules.MaxMessageBytes ? rules.TooBig : null;
        }
        catch (InvalidDataException)
        {
            return new CloseReason(CloseReason.InvalidText, "The message does not inflate");
        }
    }

    public static byte[] Deflate(ReadOnlySpan<byte> message)
    {
        using var output = new MemoryStream();
        using var stream = new DeflateStream(output, CompressionLevel.Fastest);
        stream.Write(message);
        stream.Flush();
        return output.GetBuffer()[..((int)output.Length - CutOffBytes)];
    }

    /// <returns>False if zlib did not stop at the end of the message, so that what it gave may not be all.</returns>
    private static bool TryInflateWithZlib(byte[] input, int mostBytes, ref PooledBuffer inflated)
    {
        var end = input.Length - Tail.Length;
        var source = new MeteredInput(input, singlyFrom: Math.Max(0, end - 2));
        using var stream = new DeflateStream(source, CompressionMode.Decompress, leaveOpen: true);
        while (inflated.Length <= mostBytes && stream.Read(inflated.Reserve(4096)) is > 0 and var count)
        {
            inflated.Advance(count);
        }

        // The usual last block is the tail's, or else the sender's own, with or without the header of an empty block after it.
        return inflated.Length > mostBytes
            || (source.Position == input.Length && !source.RanOut)
            || source.Position == end
            || (source.Position == end - 1 && input[end - 1] == 0);
    }

    /// <summary>Gives its last bytes one at a time, which is the only way to learn where a <see cref="DeflateStream"/> stopped.</summary>
    private sealed class MeteredInput(byte[] bytes, int singlyFrom) : MemoryStream(bytes)
    {
        public bool RanOut { get; private set; }

        public override int Read(byte[] buffer, int offset, int count)
        {
            RanOut = Position == Length;
            return base.Read(buffer, offset, (int)Math.Min(count, Math.Max(1, singlyFrom - Position)));
        }
    }
}
