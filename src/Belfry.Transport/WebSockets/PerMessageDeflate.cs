using System.IO.Compression;
using Belfry.Buffers;

namespace Belfry.Transport.WebSockets;

/// <summary>
/// The permessage-deflate extension (RFC 7692). Neither side keeps its window between messages: a kept one would cost
/// every idle connection hundreds of kilobytes, and no two subscribers could share a compressed message.
/// </summary>
internal static class PerMessageDeflate
{
    private const string Agreement = "permessage-deflate; server_no_context_takeover; client_no_context_takeover";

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

        using var stream = new DeflateStream(new MemoryStream([.. compressed, .. Tail]), CompressionMode.Decompress);
        try
        {
            while (stream.Read(inflated.Reserve(4096)) is > 0 and var count)
            {
                inflated.Advance(count);
                if (inflated.Length > rules.MaxMessageBytes)
                {
                    return rules.TooBig;
                }
            }

            return null;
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
        return output.GetBuffer()[..((int)output.Length - 4)];
    }
}
