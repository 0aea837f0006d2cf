using System.Buffers;
using System.Buffers.Binary;
using System.IO.Pipelines;

namespace Belfry.Transport.Tls;

/// <summary>
/// A browser that has an HTTP/2 connection opens its WebSockets on it if the server's settings offer that (RFC 8441), and
/// no event loop can take one from there. Kestrel always offers it, so the offer is taken out of its first frame for
/// clients that can open an HTTP/1.1 connection instead.
/// </summary>
internal static class Http2WebSockets
{
    /// <summary>Looks at the first record, without consuming it. A wrong answer costs only speed, or a second connection.</summary>
    public static async Task<bool> ClientAlsoOffersHttp1Async(PipeReader input, CancellationToken cancellationToken)
    {
        while (true)
        {
            var read = await input.ReadAsync(cancellationToken);
            if (OffersHttp1(read.Buffer) is var offers && (offers is not null || read.IsCompleted))
            {
                input.AdvanceTo(read.Buffer.Start);
                return offers == true;
            }

            input.AdvanceTo(read.Buffer.Start, read.Buffer.End);
        }
    }

    /// <summary>A copy of output that begins with a SETTINGS frame, with SETTINGS_ENABLE_CONNECT_PROTOCOL turned off.</summary>
    public static byte[] Withhold(ReadOnlySpan<byte> output)
    {
        const int HeaderBytes = 9, SettingBytes = 6, Settings = 4, EnableConnectProtocol = 8;
        var copy = output.ToArray();
        var length = copy is [0, var high, var low, Settings, ..] ? (high << 8) | low : 0;
        for (var at = HeaderBytes; at + SettingBytes <= Math.Min(copy.Length, HeaderBytes + length); at += SettingBytes)
        {
            if (BinaryPrimitives.ReadUInt16BigEndian(copy.AsSpan(at)) == EnableConnectProtocol)
            {
                copy.AsSpan(at + sizeof(ushort), sizeof(uint)).Clear();
            }
        }

        return copy;
    }

    /// <returns>Null if more of the record is to come.</returns>
    private static bool? OffersHttp1(ReadOnlySequence<byte> input)
    {
        const int HeaderBytes = 5, Handshake = 22;
        if (input.Length < HeaderBytes)
        {
            return null;
        }

        Span<byte> header = stackalloc byte[HeaderBytes];
        input.Slice(0, HeaderBytes).CopyTo(header);
        var length = BinaryPrimitives.ReadUInt16BigEndian(header[3..]);
        if (header[0] != Handshake || length > SslStreamSession.RecordBytes)
        {
            return false;
        }

        // The protocol's name, after its length, as ALPN lists it.
        return input.Length < HeaderBytes + length ? null
            : new SequenceReader<byte>(input.Slice(HeaderBytes, length)).TryReadTo(out ReadOnlySequence<byte> _, "\bhttp/1.1"u8);
    }
}
