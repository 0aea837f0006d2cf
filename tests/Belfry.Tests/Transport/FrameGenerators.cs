using System.Text;
using CsCheck;

namespace Belfry.Tests.Transport;

/// <summary>Random input for the property tests. CsCheck prints the seed of a failure; CsCheck_Seed repeats it.</summary>
internal static class FrameGenerators
{
    /// <summary>Mostly small, and often at an edge between two length forms.</summary>
    private static readonly Gen<int> s_length = Gen.Frequency((8, Gen.Int[0, 300]), (3, Gen.Int[124, 128]), (1, Gen.Int[65_534, 65_537]));

    /// <summary>Drives the many small choices of a case, such as where to cut, which are not worth shrinking one by one.</summary>
    public static Gen<int> Choices { get; } = Gen.Int.Uniform;

    public static Gen<Frame> Message { get; } = Gen.Select(Gen.Bool, s_length, Choices, (isText, length, seed) =>
    {
        var random = new Random(seed);
        var bytes = new byte[length];
        random.NextBytes(bytes);
        return isText ? new Frame(Frame.Final | Frame.Text, Text(length, random)) : Frame.OfBinary(bytes);
    });

    /// <summary>Cuts bytes into pieces that are sometimes tiny, sometimes large, and sometimes empty.</summary>
    public static IEnumerable<byte[]> Cut(byte[] bytes, Random random)
    {
        var most = random.GetItems([2, 20, 2000, 200_000], 1)[0] + (bytes.Length / 500);
        for (var start = 0; start < bytes.Length;)
        {
            var end = Math.Min(start + random.Next(most + 1), bytes.Length);
            yield return bytes[start..end];
            start = end;
        }
    }

    private static byte[] Text(int length, Random random)
    {
        string[] characters = ["a", "\0", "é", "\u0800", "€", "\uD7FF", "\uFFFF", "😀", "\U0010FFFF"];
        var bytes = new byte[length];
        var at = 0;
        while (Encoding.UTF8.TryGetBytes(characters[random.Next(characters.Length)], bytes.AsSpan(at), out var written))
        {
            at += written;
        }

        bytes.AsSpan(at).Fill((byte)'.');
        return bytes;
    }
}
