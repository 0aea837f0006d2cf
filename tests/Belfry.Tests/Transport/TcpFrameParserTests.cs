using System.Text;
using Belfry.Tests.AspNetCore.Tcp;
using Belfry.Tests.Support;
using Belfry.Transport.Tcp;
using Belfry.Transport.WebSockets;
using CsCheck;

namespace Belfry.Tests.Transport;

public sealed class TcpFrameParserTests
{
    private const int Limit = 600;

    private static readonly FrameRules s_rules = new(Limit, new CloseReason(CloseReason.TooBig), false);
    private static readonly Parsed[] s_byType = [Parsed.Text, Parsed.Text, Parsed.Ping, Parsed.Pong, Parsed.Close, Parsed.Options];
    private static readonly Gen<int[]> s_pieceSizes = Gen.OneOf(Gen.Int[1, 7], Gen.Int[1, 3000]).Array[1, 8];

    [Fact]
    public void Frames_are_found_or_refused_alike_wherever_the_stream_is_split()
    {
        var sizes = Gen.OneOf(Gen.Int[0, 10], Gen.Int[Limit - 2, Limit + 2], Gen.Int[1022, 1026]);
        var frames = Gen.Select(Gen.Int[0, 6], sizes.SelectMany(size => Gen.String[Gen.Char['a', 'f'], size, size])).Array[0, 12];
        Gen.Select(frames, s_pieceSizes).ForEachSeeded(
            2000, Check, sample => string.Join(" ", sample.Item1.Select(frame => $"{frame.Item1}:{frame.Item2.Length}")));

        static void Check(((int Type, string Text)[] Frames, int[] Pieces) sample)
        {
            var stream = sample.Frames.SelectMany(frame => Encoding.ASCII.GetBytes(frame.Text) is var plain && frame.Type == 1
                ? RawTcpClient.Frame(1, RawTcpClient.Deflate(plain))
                : RawTcpClient.Frame(frame.Type, plain));
            var expected = sample.Frames.Select(frame => frame switch
            {
                { Type: <= 1, Text.Length: > Limit } => (Parsed.BadMessage, "1009"),
                { Type: 6 } or { Text.Length: > 1024 } => (Parsed.BadMessage, "1002"),
                _ => (s_byType[frame.Type], frame.Text),
            });

            Assert.Equal(expected, Parse([.. "BLF1"u8, .. stream], sample.Pieces));
        }
    }

    [Fact]
    public void Any_bytes_give_the_same_in_pieces_as_whole()
    {
        // Mostly small values, or nearly every stream would be one endless frame.
        var bytes = Gen.Frequency((12, Gen.Const((byte)0)), (5, Gen.Byte[1, 6]), (1, Gen.Byte)).Array[0, 200];
        Gen.Select(bytes, s_pieceSizes).ForEachSeeded(
            5000,
            sample => Assert.Equal(Parse([.. "BLF1"u8, .. sample.Item1], [1000]), Parse([.. "BLF1"u8, .. sample.Item1], sample.Item2)),
            sample => Convert.ToHexString(sample.Item1));
    }

    [Fact]
    public void A_length_of_four_gigabytes_is_refused_at_its_header() =>
        Assert.Equal([(Parsed.BadMessage, "1009")], Parse([.. "BLF1"u8, 0xff, 0xff, 0xff, 0xff, 0], [1]));

    private static List<(Parsed, string)> Parse(byte[] stream, int[] pieceSizes)
    {
        var parser = default(TcpFrameParser);
        List<(Parsed, string)> found = [];
        for (int start = 0, turn = 0; start < stream.Length; turn++)
        {
            var piece = stream.AsSpan(start, Math.Min(pieceSizes[turn % pieceSizes.Length], stream.Length - start));
            start += piece.Length;
            while (parser.Next(ref piece, s_rules, out var payload) is not Parsed.NeedMore and var next)
            {
                found.Add((next, next == Parsed.BadMessage ? $"{parser.Error!.Code}" : Encoding.Latin1.GetString(payload)));
            }

            Assert.True(piece.IsEmpty);
        }

        parser.Release();
        return found;
    }
}
