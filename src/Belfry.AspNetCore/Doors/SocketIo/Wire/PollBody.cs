using System.Buffers.Text;
using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace Belfry.SocketIo;

/// <summary>Several Engine.IO packets as the body of one HTTP request or answer.</summary>
internal static class PollBody
{
    private const byte Separator = 0x1e;
    private const int LongestLength = 9;

    public static void Append(ref PooledBuffer body, EngineVersion version, ReadOnlySpan<byte> packet, bool isText)
    {
        if (version == EngineVersion.Four)
        {
            body.Append(body.IsEmpty ? [] : [Separator]);
            AppendAsText(ref body, "b"u8, packet, isText);
            return;
        }

        var length = isText ? Encoding.UTF8.GetCharCount(packet) : 2 + Base64.GetMaxEncodedToUtf8Length(packet.Length - 1);
        length.TryFormat(body.Reserve(16), out var digits, provider: CultureInfo.InvariantCulture);
        body.Advance(digits);
        body.Append(":"u8);
        AppendAsText(ref body, "b4"u8, isText ? packet : packet[1..], isText);
    }

    public static byte[] Of(EngineVersion version, ReadOnlySpan<byte> packet)
    {
        var body = default(PooledBuffer);
        Append(ref body, version, packet, isText: true);
        return body.ToArrayAndRelease();
    }

    /// <summary>Whether an answer is one that <see cref="WithBareAttachments"/> has changed. Text never begins with these bytes.</summary>
    public static bool IsBinary(ReadOnlySpan<byte> body) => body is [0 or 1, ..];

    /// <summary>A body of version 3 in the binary form, if it has an attachment. The .NET client reads none in base64.</summary>
    public static byte[] WithBareAttachments(byte[] body)
    {
        var packets = body.AsSpan().IndexOf(":b4"u8) < 0 ? [] : SplitByLengths(Encoding.UTF8.GetString(body))!;
        if (!packets.Exists(one => one.Packet[0] == EnginePacket.Base64))
        {
            return body;
        }

        var binary = default(PooledBuffer);
        foreach (var (packet, _) in packets)
        {
            var isText = packet[0] != EnginePacket.Base64;
            var bytes = isText ? packet : [EnginePacket.BinaryMessage, .. Convert.FromBase64String(Encoding.ASCII.GetString(packet.AsSpan(2)))];
            var digits = bytes.Length.ToString(CultureInfo.InvariantCulture).Select(digit => (byte)(digit - '0'));
            binary.Append([isText ? (byte)0 : (byte)1, .. digits, byte.MaxValue]);
            binary.Append(bytes);
        }

        return binary.ToArrayAndRelease();
    }

    /// <summary>The packets of a POST, or null if it is malformed.</summary>
    /// <param name="body">The body.</param>
    /// <param name="version">Its client's version.</param>
    /// <param name="isBinary">Whether it came as <c>application/octet-stream</c>.</param>
    public static List<(byte[] Packet, bool IsText)>? Split(ReadOnlySpan<byte> body, EngineVersion version, bool isBinary)
    {
        if (isBinary)
        {
            return version == EngineVersion.Three ? SplitBinary(body) : null;
        }

        if (body.IsEmpty || !Utf8.IsValid(body))
        {
            return null;
        }

        return version == EngineVersion.Three ? SplitByLengths(Encoding.UTF8.GetString(body)) : SplitAtSeparators(body);
    }

    private static void AppendAsText(ref PooledBuffer body, ReadOnlySpan<byte> base64Mark, ReadOnlySpan<byte> packet, bool isText)
    {
        if (isText)
        {
            body.Append(packet);
            return;
        }

        body.Append(base64Mark);
        Base64.EncodeToUtf8(packet, body.Reserve(Base64.GetMaxEncodedToUtf8Length(packet.Length)), out _, out var written);
        body.Advance(written);
    }

    private static List<(byte[], bool)> SplitAtSeparators(ReadOnlySpan<byte> body)
    {
        List<(byte[], bool)> packets = [];
        foreach (var range in body.Split(Separator))
        {
            packets.Add((body[range].ToArray(), true));
        }

        return packets;
    }

    // LENGTH:PACKET, where the length is in UTF-16 units.
    private static List<(byte[] Packet, bool IsText)>? SplitByLengths(ReadOnlySpan<char> body)
    {
        List<(byte[], bool)> packets = [];
        while (!body.IsEmpty)
        {
            var colon = body.IndexOf(':');
            if (colon < 0 || body[..colon].ContainsAnyExceptInRange('0', '9')
                || !int.TryParse(body[..colon], CultureInfo.InvariantCulture, out var length) || length > body.Length - colon - 1)
            {
                return null;
            }

            packets.Add((Encoding.UTF8.GetBytes(body.Slice(colon + 1, length).ToArray()), true));
            body = body[(colon + 1 + length)..];
        }

        return packets;
    }

    // 0 for text or 1 for binary, the length with one byte for each digit, 255, and the packet.
    private static List<(byte[], bool)>? SplitBinary(ReadOnlySpan<byte> body)
    {
        List<(byte[], bool)> packets = [];
        while (!body.IsEmpty)
        {
            var end = body.IndexOf(byte.MaxValue);
            if (body[0] > 1 || end is < 2 or > LongestLength + 1 || body[1..end].ContainsAnyExceptInRange((byte)0, (byte)9))
            {
                return null;
            }

            var length = 0;
            foreach (var digit in body[1..end])
            {
                length = (10 * length) + digit;
            }

            if (length > body.Length - end - 1 || (body[0] == 0 && !Utf8.IsValid(body.Slice(end + 1, length))))
            {
                return null;
            }

            packets.Add((body.Slice(end + 1, length).ToArray(), body[0] == 0));
            body = body[(end + 1 + length)..];
        }

        return packets;
    }
}
