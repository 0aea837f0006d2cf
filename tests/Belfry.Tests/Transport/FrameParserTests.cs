using System.Net.WebSockets;
using System.Runtime.CompilerServices;
using System.Text.Unicode;
using Belfry.Transport.WebSockets;
using CsCheck;
using static Belfry.Tests.Transport.FrameGenerators;

namespace Belfry.Tests.Transport;

public sealed class FrameParserTests
{
    private static readonly FrameRules s_rules = new(1024 * 1024, new CloseReason(1009), Deflate: true);

    [Fact]
    public Task Any_split_of_what_the_dotnet_client_sends_gives_back_its_messages() =>
        Gen.Select(FrameGenerators.Message.Array[1, 6], Gen.Bool, Choices).SampleAsync(async (messages, deflate, seed) =>
        {
            var random = new Random(seed);
            using var wire = new MemoryStream();
            using var client = DotnetWebSocket.ClientOn(wire, deflate);
            var expected = new List<Frame>();
            foreach (var message in messages)
            {
                var fragments = Cut(message.Payload, random).DefaultIfEmpty([]).ToArray();
                for (var i = 0; i < fragments.Length; i++)
                {
                    // .NET cannot be asked for a ping, so these are slipped in between its frames.
                    if (random.Next(4) == 0)
                    {
                        expected.Add(new Frame(Frame.Final | random.Next(Frame.Ping, Frame.Pong + 1), random.GetItems<byte>([0, 1, 0xff], random.Next(126))));
                        wire.Write(expected[^1].ToMasked((uint)random.Next()));
                    }

                    await client.SendAsync(fragments[i], DotnetWebSocket.TypeOf(message), i == fragments.Length - 1, default);
                }

                expected.Add(message);
            }

            await client.CloseOutputAsync(WebSocketCloseStatus.NormalClosure, "done", default);

            Assert.Equal([.. expected, Frame.OfClose(1000, "done")], Parse(Cut(wire.ToArray(), random), s_rules with { Deflate = deflate }));
        }, iter: 300, threads: 1);

    [Fact]
    public void Text_is_accepted_exactly_when_it_is_valid_however_it_is_split()
    {
        var edges = Gen.OneOf<byte>(0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc2, 0xe0, 0xe1, 0xed, 0xf0, 0xf4, 0xf5);
        Gen.Select(edges.Array[0, 5], Choices).Sample((text, seed) =>
        {
            var random = new Random(seed);
            Frame[] frames = [new(Frame.Text), .. Cut(text, random).Select(part => new Frame(Frame.Continuation, part)), new(Frame.Final)];

            var found = Parse(Cut([.. frames.SelectMany(frame => frame.ToMasked())], random), s_rules);

            Assert.Equal([Utf8.IsValid(text) ? new Frame(Frame.Final | Frame.Text, text) : Refused(1007)], found);
        }, iter: 20_000, threads: 1);
    }

    [Fact]
    public void Garbage_never_throws_and_never_makes_it_hold_much_more_than_the_limit()
    {
        // Pure noise fails at its first header, so most of this is frames that are nearly right.
        var first = Gen.Frequency((20, Gen.OneOf(0x00, 0x00, 0x01, 0x02, 0x42, 0x80, 0x81, 0x82, 0xc1, 0xc2, 0x88, 0x89)), (1, Gen.Int[0, 255]));
        var piece = Gen.Frequency(
            (20, Gen.Select(first, Gen.Byte.Array[0, 140], (bits, payload) => new Frame(bits, payload).ToMasked())),
            (2, Gen.Select(first, Gen.Long, (bits, length) => Frame.Header(bits, length))),
            (1, Gen.Byte.Array[1, 2000]));
        Gen.Select(piece.Array[1, 20], Gen.Bool, Choices).Sample((pieces, deflate, seed) =>
        {
            var rules = s_rules with { MaxMessageBytes = 200, Deflate = deflate };
            var found = Parse(Cut([.. pieces.SelectMany(bytes => bytes)], new Random(seed)), rules, mostHeld: 8192);

            Assert.All(found, frame => Assert.InRange(frame.Payload.Length, 0, 200));
        }, iter: 3000, threads: 1);
    }

    [Fact]
    public void A_claimed_length_reserves_no_memory() =>
        Assert.Empty(Parse([Frame.Header(Frame.Final | Frame.Binary, s_rules.MaxMessageBytes), new byte[10]], s_rules, mostHeld: 256));

    [Fact]
    public void A_refused_message_is_skipped_without_being_kept_and_the_close_frame_behind_it_is_seen()
    {
        var wire = Frame.OfBinary(new byte[2 * s_rules.MaxMessageBytes]).ToMasked().Chunk(60_000).Append(Frame.OfClose(1000).ToMasked());

        Assert.Equal([Refused(1009), Frame.OfClose(1000)], Parse(wire, s_rules, mostHeld: 0));
    }

    [Fact]
    public void A_deflate_bomb_is_inflated_no_further_than_the_limit()
    {
        var bomb = Frame.DeflateBomb().ToMasked();
        var before = GC.GetAllocatedBytesForCurrentThread();

        Assert.Equal([Refused(1009)], Parse([bomb], s_rules));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 8 * s_rules.MaxMessageBytes);
    }

    [Fact]
    public void Nothing_is_held_between_messages()
    {
        var parser = default(FrameParser);
        foreach (var piece in Frame.OfText("split").ToMasked().Concat(new Frame(Frame.Final | Frame.Ping, "split").ToMasked()).Chunk(1))
        {
            var input = piece.AsSpan();
            while (parser.Next(ref input, s_rules, out _) != Parsed.NeedMore)
            {
            }
        }

        Assert.Equal(0, BytesHeld(ref parser));
    }

    /// <summary>Stands for a refusal in a list of frames.</summary>
    private static Frame Refused(int code) => Frame.OfClose(code) with { First = 0xff };

    private static List<Frame> Parse(IEnumerable<byte[]> pieces, FrameRules rules, int mostHeld = int.MaxValue)
    {
        var parser = default(FrameParser);
        var frames = new List<Frame>();
        foreach (var piece in pieces)
        {
            var input = piece.AsSpan();
            while (parser.Next(ref input, rules, out var payload) is var found and not Parsed.NeedMore)
            {
                frames.Add(found is Parsed.BadMessage or Parsed.BadFrame
                    ? Refused(parser.Error!.Code)
                    : new Frame(Frame.Final | (int)Enum.Parse<Opcode>(found.ToString()), payload.ToArray()));
                if (found == Parsed.BadFrame)
                {
                    return frames;
                }
            }

            Assert.Equal(0, input.Length);
            Assert.InRange(BytesHeld(ref parser), 0, mostHeld);

            // The carriers reuse their read buffers, so the parser must have copied what it still needs.
            piece.AsSpan().Fill(0xaa);
        }

        parser.Release();
        return frames;
    }

    // Pooled arrays do not show up as allocations, so the parser's own are measured.
    private static int BytesHeld(ref FrameParser parser) => (ArrayOf(ref Data(ref parser))?.Length ?? 0) + (ArrayOf(ref Control(ref parser))?.Length ?? 0);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_data")]
    private static extern ref PooledBuffer Data(ref FrameParser parser);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_control")]
    private static extern ref PooledBuffer Control(ref FrameParser parser);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_array")]
    private static extern ref byte[]? ArrayOf(ref PooledBuffer buffer);
}
