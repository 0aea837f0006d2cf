using System.Buffers.Binary;
using System.Text;
using Belfry.Transport.WebSockets;

namespace Belfry.Fuzz;

/// <summary>RFC 6455's frames from a client, with and without RFC 7692's compression.</summary>
internal sealed class WebSocketTarget : FramingTarget
{
    public override IEnumerable<byte[]> Seeds
    {
        get
        {
            var text = Encoding.UTF8.GetBytes("é🔔 a bell, a bell, a bell");
            var deflated = PerMessageDeflate.Deflate(text);
            return
            [
                [0, .. Frame(0x81, text), .. Frame(0x88, [3, 232])],
                [2, .. Frame(0x01, text[..3]), .. Frame(0x89, [1]), .. Frame(0x00, text[3..5]), .. Frame(0x80, text[5..])],
                [4, .. Frame(0x82, new byte[Limit]), .. Frame(0x8A, [])],
                [6, 0x82, 0xFF, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 7],
                [1, .. Frame(0xC1, deflated), .. Frame(0x41, deflated[..4]), .. Frame(0x89, []), .. Frame(0x80, deflated[4..])],
                [3, .. Frame(0xC2, PerMessageDeflate.Deflate(new byte[Limit]))],
            ];
        }
    }

    protected override (Step, Action) NewParser(FrameRules rules)
    {
        var parser = default(FrameParser);
        return (Next, () => parser.Release());

        Parsed Next(scoped ref Span<byte> input, out byte[] payload, out CloseReason? error)
        {
            var kind = parser.Next(ref input, rules, out var content);
            (payload, error) = (content.ToArray(), parser.Error);
            return kind;
        }
    }

    protected override List<string> Read(byte[] wire, FrameRules rules)
    {
        List<string> found = [];
        List<byte> message = [];
        var opening = 0;
        for (ReadOnlySpan<byte> rest = wire; TryTakeFrame(ref rest, out var first, out var payload);)
        {
            if (first is 0x88 or 0x89 or 0x8A)
            {
                found.Add(Describe(first == 0x88 ? Parsed.Close : first == 0x89 ? Parsed.Ping : Parsed.Pong, payload));
                continue;
            }

            var bits = first & 0x7F;
            if (!(opening != 0 ? bits == 0 : bits is 1 or 2 || (rules.Deflate && bits is 0x41 or 0x42)))
            {
                break;
            }

            opening |= bits;
            message.AddRange(payload);
            var (kind, isDeflated) = (opening % 2 == 1 ? Parsed.Text : Parsed.Binary, opening > 0x40);
            if (message.Count > rules.MostOnTheWire(isDeflated) || (opening == 1 && !MayBeginText([.. message])))
            {
                break;
            }

            if (first >= 0x80)
            {
                if (DescribeMessage(kind, [.. message], isDeflated) is not { } whole)
                {
                    break;
                }

                found.Add(whole);
                (opening, message) = (0, []);
            }
        }

        return found;
    }

    private static bool MayBeginText(byte[] bytes) =>
        System.Text.Unicode.Utf8.ToUtf16(bytes, new char[bytes.Length], out _, out _, replaceInvalidSequences: false, isFinalBlock: false)
            != System.Buffers.OperationStatus.InvalidData;

    private static bool TryTakeFrame(ref ReadOnlySpan<byte> rest, out byte first, out byte[] payload)
    {
        (first, payload) = (0, []);
        var header = rest is [_, var second and >= 0x80, ..] ? second switch { 0xFE => 8, 0xFF => 14, _ => 6 } : int.MaxValue;
        if (rest.Length < header)
        {
            return false;
        }

        var length = header == 6 ? rest[1] & 0x7Fu
            : header == 8 ? BinaryPrimitives.ReadUInt16BigEndian(rest[2..])
            : BinaryPrimitives.ReadUInt64BigEndian(rest[2..]);
        if (length > (ulong)(rest.Length - header) || ((rest[0] & 8) != 0 && header != 6))
        {
            return false;
        }

        var mask = rest[(header - 4)..header].ToArray();
        (first, payload) = (rest[0], [.. rest.Slice(header, (int)length).ToArray().Select((next, index) => (byte)(next ^ mask[index % 4]))]);
        rest = rest[(header + payload.Length)..];
        return true;
    }

    private static byte[] Frame(byte first, byte[] payload)
    {
        byte[] length = payload.Length < 126 ? [(byte)(0x80 | payload.Length)] : [0xFE, (byte)(payload.Length >> 8), (byte)payload.Length];
        return [first, .. length, 1, 2, 3, 4, .. payload.Select((next, index) => (byte)(next ^ (1 + (index % 4))))];
    }
}
