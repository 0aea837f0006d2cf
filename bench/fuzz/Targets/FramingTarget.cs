using System.IO.Compression;
using System.Text.Unicode;
using Belfry.Transport.WebSockets;

namespace Belfry.Fuzz;

/// <summary>
/// A parser of frames must find the same however its input is split, and find what a plain reading of the whole finds.
/// The input's first byte chooses the rules and the split.
/// </summary>
internal abstract class FramingTarget : ITarget
{
    // Low, so that small inputs reach it, but above the longest length that a WebSocket header gives in one byte.
    protected const int Limit = 300;

    private static readonly CloseReason s_tooBig = new(CloseReason.TooBig);

    protected delegate Parsed Step(scoped ref Span<byte> input, out byte[] payload, out CloseReason? error);

    public abstract IEnumerable<byte[]> Seeds { get; }

    public void Check(byte[] input)
    {
        // An empty input must reach instrumented code too: SharpFuzz may read its first one before AFL++ has written it.
        var (choice, wire) = (input.FirstOrDefault(), input.Skip(1).ToArray());
        var rules = new FrameRules(Limit, s_tooBig, Deflate: choice % 2 == 1);
        var whole = Parse(wire, rules, int.MaxValue);
        Must.Agree(whole, Parse(wire, rules, 1), "whole input and single bytes give the same");
        Must.Agree(whole, Parse(wire, rules, 2 + (choice / 2)), "whole and split input give the same");

        // What follows a fault is read only to find the peer's close.
        var beforeFault = whole.TakeWhile(found => !found.StartsWith("Bad", StringComparison.Ordinal));
        Must.Agree(Read(wire, rules), beforeFault, "a plain reading gives the same");
    }

    protected static string Describe(Parsed kind, byte[] payload) => $"{kind} {Convert.ToHexString(payload)}";

    /// <summary>Null unless the bytes are, or inflate to, a message within the limit.</summary>
    protected static string? DescribeMessage(Parsed kind, byte[] payload, bool isDeflated)
    {
        if (isDeflated && payload.Length > 0)
        {
            using var stream = new DeflateStream(new MemoryStream([.. payload, .. PerMessageDeflate.Tail]), CompressionMode.Decompress);
            try
            {
                var room = new byte[Limit + 1];
                payload = room[..stream.ReadAtLeast(room, room.Length, throwOnEndOfStream: false)];
            }
            catch (InvalidDataException)
            {
                return null;
            }
        }

        return payload.Length <= Limit && (kind == Parsed.Binary || Utf8.IsValid(payload)) ? Describe(kind, payload) : null;
    }

    protected abstract (Step Next, Action Release) NewParser(FrameRules rules);

    /// <summary>The frames up to the first fault, by the specification and with all the bytes at hand.</summary>
    protected abstract List<string> Read(byte[] wire, FrameRules rules);

    private List<string> Parse(byte[] wire, FrameRules rules, int pieceBytes)
    {
        List<string> found = [];
        var (next, release) = NewParser(rules);
        var kind = Parsed.NeedMore;
        foreach (var piece in wire.Chunk(pieceBytes).TakeWhile(_ => kind != Parsed.BadFrame))
        {
            var rest = piece.AsSpan();
            while (kind != Parsed.BadFrame && (kind = next(ref rest, out var payload, out var error)) != Parsed.NeedMore)
            {
                found.Add(kind is Parsed.BadFrame or Parsed.BadMessage ? $"{kind} {error!.Code}" : Describe(kind, payload));
            }

            Must.Hold(rest.IsEmpty || kind == Parsed.BadFrame, "the parser asks for more only when it has used all");

            // As a connection reuses its buffer.
            piece.AsSpan().Fill(0xEE);
        }

        release();
        return found;
    }
}
