using Belfry.Transport.Tcp;
using Belfry.Transport.WebSockets;

namespace Belfry.Fuzz;

/// <summary>
/// A property that is false, to show that coverage guides the fuzzer. It fails only behind the TCP door's four-byte
/// preamble, all of which blind mutation would have to hit at once, and which coverage gives away a byte at a time.
/// </summary>
internal sealed class CanaryTarget : ITarget
{
    public IEnumerable<byte[]> Seeds => [[.. "AAAA"u8]];

    public void Check(byte[] input)
    {
        var (parser, rules) = (default(TcpFrameParser), new FrameRules(1, new CloseReason(CloseReason.TooBig), Deflate: false));
        Span<byte> start = stackalloc byte[4];
        input.AsSpan(0, Math.Min(4, input.Length)).CopyTo(start);
        Must.Hold(parser.Next(ref start, rules, out _) == Parsed.BadFrame, "nothing gets past the preamble");
    }
}
