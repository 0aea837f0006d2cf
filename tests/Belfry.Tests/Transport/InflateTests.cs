using System.IO.Compression;
using System.Text;
using Belfry.Transport.WebSockets;

namespace Belfry.Tests.Transport;

public sealed class InflateTests
{
    private const int Limit = 300_000;

    private static readonly FrameRules s_rules = new(Limit, new CloseReason(1009), Deflate: true);

    [Fact]
    public void Any_mix_of_finished_and_flushed_parts_gives_the_whole_message()
    {
        for (var seed = 0; seed < 300; seed++)
        {
            var random = new Random(seed);
            var parts = Enumerable.Range(0, random.Next(1, 5)).Select(_ => SomeBytes(random)).ToList();
            var packed = parts.SelectMany(part => Deflate(part, (CompressionLevel)random.Next(4), finish: random.Next(2) == 0));

            var (fault, plain) = Inflate([.. packed, 0]);

            Assert.True(fault is null && plain.AsSpan().SequenceEqual([.. parts.SelectMany(part => part)]), $"Seed {seed}: {fault}");
        }
    }

    [Fact]
    public void A_message_of_nothing_but_final_blocks_is_read()
    {
        byte[] oneLetter = [0x4b, 0x04, 0x00];

        var (fault, plain) = Inflate([.. Enumerable.Repeat(oneLetter, 100_000).SelectMany(block => block), 0]);

        Assert.Equal((null, new string('a', 100_000)), (fault, Encoding.ASCII.GetString(plain)));
    }

    [Theory]
    [InlineData(Limit, null)]
    [InlineData(Limit + 1, 1009)]
    [InlineData(100 * Limit, 1009)]
    public void The_limit_counts_all_blocks_together_and_stops_the_work(int size, int? code)
    {
        var (fault, plain) = Inflate([.. Deflate(new byte[Limit / 2], finish: true), .. Deflate(new byte[size - (Limit / 2)], finish: true), 0]);

        Assert.Equal(code, fault);
        Assert.InRange(plain.Length, Limit, Limit + 258);
    }

    [Fact]
    public void Damaged_input_is_read_or_refused_and_never_throws()
    {
        var refused = 0;
        for (var seed = 0; seed < 500; seed++)
        {
            var random = new Random(seed);
            byte[] packed = [3, 0, .. Deflate(SomeBytes(random), finish: true), 0];
            packed[random.Next(Math.Min(packed.Length, 60))] ^= (byte)random.Next(1, 256);
            refused += Inflate(packed).Fault is null ? 0 : 1;
        }

        Assert.InRange(refused, 100, 500);
    }

    private static (int? Fault, byte[] Plain) Inflate(byte[] packed) =>
        (PerMessageDeflate.Inflate(packed, s_rules, out var plain)?.Code, plain.ToArrayAndRelease());

    // Letters from alphabets of all sizes, with copies from near and far, so that every kind of block and code is made.
    private static byte[] SomeBytes(Random random)
    {
        var bytes = new byte[random.Next(1 << random.Next(17))];
        var alphabet = 1 << random.Next(9);
        for (var at = 0; at < bytes.Length;)
        {
            var (back, length) = at > 0 && random.Next(20) == 0 ? (random.Next(1, at + 1), random.Next(300)) : (0, 1);
            for (; length > 0 && at < bytes.Length; length--, at++)
            {
                bytes[at] = back == 0 ? (byte)random.Next(alphabet) : bytes[at - back];
            }
        }

        return bytes;
    }

    private static byte[] Deflate(byte[] plain, CompressionLevel level = CompressionLevel.Optimal, bool finish = false)
    {
        using var output = new MemoryStream();
        using var stream = new DeflateStream(output, level);
        stream.Write(plain);
        (finish ? stream.Dispose : (Action)stream.Flush)();
        return output.ToArray();
    }
}
