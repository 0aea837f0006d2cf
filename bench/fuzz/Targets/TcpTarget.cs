using System.Buffers.Binary;
using Belfry.Transport.Tcp;
using Belfry.Transport.WebSockets;

namespace Belfry.Fuzz;

/// <summary>The TCP door's preamble and frames.</summary>
internal sealed class TcpTarget : FramingTarget
{
    private static readonly Parsed[] s_kinds = [Parsed.Text, Parsed.Text, Parsed.Ping, Parsed.Pong, Parsed.Close, Parsed.Options];

    public override IEnumerable<byte[]> Seeds =>
    [
        [0, .. "BLF1"u8, .. Frame(5, "{\"compression\":true}"u8), .. Frame(0, "[\"é🔔\"]"u8), .. Frame(4, [3, 232])],
        [2, .. "BLF1"u8, .. Frame(2, [1]), .. Frame(1, PerMessageDeflate.Deflate("a bell, a bell, a bell"u8)), .. Frame(3, [])],
        [4, .. "BLF1"u8, .. Frame(1, PerMessageDeflate.Deflate(new byte[Limit])), .. Frame(0, new byte[Limit])],
    ];

    protected override (Step, Action) NewParser(FrameRules rules)
    {
        var parser = default(TcpFrameParser);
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
        var rest = wire.AsSpan().StartsWith("BLF1"u8) ? wire.AsSpan(4) : [];
        while (rest is [_, _, _, _, <= 5 and var type, ..] && BinaryPrimitives.ReadUInt32BigEndian(rest) is var length && length <= rest.Length - 5)
        {
            var payload = rest.Slice(5, (int)length).ToArray();
            var frame = type > 1 ? (length <= 1024 ? Describe(s_kinds[type], payload) : null)
                : length <= rules.MostOnTheWire(type == 1) ? DescribeMessage(Parsed.Text, payload, isDeflated: type == 1)
                : null;
            if (frame is null)
            {
                break;
            }

            found.Add(frame);
            rest = rest[(5 + payload.Length)..];
        }

        return found;
    }

    private static byte[] Frame(byte type, ReadOnlySpan<byte> payload) =>
        [0, 0, (byte)(payload.Length >> 8), (byte)payload.Length, type, .. payload];
}
