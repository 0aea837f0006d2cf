namespace Belfry.Transport.WebSockets;

/// <summary>
/// Inflates deflate blocks (RFC 1951) and reads on past a final one, as RFC 7692 allows within a message. zlib stops
/// there, and starting it again with the window each time would let a message of tiny blocks hold a thread for seconds.
/// This is much slower than zlib, but its time is linear in the input and the output.
/// </summary>
/// <param name="input">Whole blocks.</param>
/// <param name="mostBytes">It stops as soon as the output is longer than this.</param>
internal ref struct BlockInflater(ReadOnlySpan<byte> input, int mostBytes)
{
    private const int LongestCode = 15;
    private const int EndOfBlock = 256;

    private static readonly Huffman s_fixedLiterals =
        new([.. Enumerable.Range(0, 288).Select(symbol => (byte)(symbol switch { < 144 => 8, < 256 => 9, < 280 => 7, _ => 8 }))]);

    private static readonly Huffman s_fixedDistances = new([.. Enumerable.Repeat((byte)5, 30)]);

    private readonly ReadOnlySpan<byte> _input = input;
    private long _bit;

    private static ReadOnlySpan<byte> CodeLengthOrder => [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

    /// <summary>Reads the blocks that begin in so many bytes. Only a final block may end exactly there.</summary>
    /// <exception cref="InvalidDataException">The input is not made of whole blocks.</exception>
    public void Inflate(int until, ref PooledBuffer output)
    {
        var isFinal = false;
        while (output.Length <= mostBytes && (isFinal ? _bit < until * 8L : _bit <= until * 8L))
        {
            isFinal = ReadBits(1) == 1;
            switch (ReadBits(2))
            {
                case 0:
                    CopyStored(ref output);
                    break;
                case 1:
                    Expand(s_fixedLiterals, s_fixedDistances, ref output);
                    break;
                case 2:
                    var (literals, distances) = ReadCodes();
                    Expand(literals, distances, ref output);
                    break;
                default:
                    throw new InvalidDataException();
            }

            if (isFinal)
            {
                SkipToByte();
            }
        }
    }

    private static void Require(bool condition)
    {
        if (!condition)
        {
            throw new InvalidDataException();
        }
    }

    private void SkipToByte() => _bit = (_bit + 7) & ~7;

    private int ReadBits(int count)
    {
        Require(_bit + count <= _input.Length * 8L);
        var value = 0;
        for (var i = 0; i < count; i++, _bit++)
        {
            value |= ((_input[(int)(_bit >> 3)] >> (int)(_bit & 7)) & 1) << i;
        }

        return value;
    }

    private int ReadSymbol(Huffman code)
    {
        // Codes of one length are consecutive, so it is enough to know how far past the shorter ones the bits are.
        for (int length = 1, rank = 0, shorter = 0; length <= LongestCode; length++)
        {
            rank = (rank << 1) | ReadBits(1);
            var count = code.CountOfLength[length];
            if (rank < count)
            {
                return code.Symbols[shorter + rank];
            }

            (rank, shorter) = (rank - count, shorter + count);
        }

        throw new InvalidDataException();
    }

    private void CopyStored(ref PooledBuffer output)
    {
        SkipToByte();
        var length = ReadBits(16);
        Require(ReadBits(16) == (length ^ 0xffff) && (_bit >> 3) + length <= _input.Length);
        output.Append(_input.Slice((int)(_bit >> 3), length));
        _bit += length * 8L;
    }

    private (Huffman Literals, Huffman Distances) ReadCodes()
    {
        var (literals, distances, described) = (ReadBits(5) + 257, ReadBits(5) + 1, ReadBits(4) + 4);
        Span<byte> codeLengths = stackalloc byte[CodeLengthOrder.Length];
        foreach (var symbol in CodeLengthOrder[..described])
        {
            codeLengths[symbol] = (byte)ReadBits(3);
        }

        var code = new Huffman(codeLengths);
        Span<byte> lengths = stackalloc byte[literals + distances];
        for (var at = 0; at < lengths.Length;)
        {
            var (length, times) = ReadSymbol(code) switch
            {
                16 => (at > 0 ? lengths[at - 1] : throw new InvalidDataException(), ReadBits(2) + 3),
                17 => (0, ReadBits(3) + 3),
                18 => (0, ReadBits(7) + 11),
                var plain => (plain, 1),
            };
            Require(at + times <= lengths.Length);
            lengths.Slice(at, times).Fill((byte)length);
            at += times;
        }

        return (new Huffman(lengths[..literals]), new Huffman(lengths[literals..]));
    }

    private void Expand(Huffman literals, Huffman distances, ref PooledBuffer output)
    {
        while (output.Length <= mostBytes && ReadSymbol(literals) is var symbol and not EndOfBlock)
        {
            if (symbol < EndOfBlock)
            {
                output.Append([(byte)symbol]);
                continue;
            }

            Require(symbol <= 285);
            var length = symbol == 285 ? 258 : 3 + ReadRange(symbol - 257, perWidth: 4);
            var distance = 1 + ReadRange(ReadSymbol(distances), perWidth: 2);
            Require(distance <= Math.Min(output.Length, 32 * 1024));
            output.Reserve(length);
            output.Advance(length);

            // Byte by byte, since a match may overlap what it writes.
            var bytes = output.Span;
            for (var at = bytes.Length - length; at < bytes.Length; at++)
            {
                bytes[at] = bytes[at - distance];
            }
        }
    }

    // The two tables of RFC 1951 section 3.2.5: after the first few, each group of symbols covers ranges twice as wide.
    private int ReadRange(int symbol, int perWidth)
    {
        var extraBits = (symbol / perWidth) - 1;
        return extraBits <= 0 ? symbol : ((perWidth + (symbol % perWidth)) << extraBits) + ReadBits(extraBits);
    }

    /// <summary>A canonical Huffman code, made from the length of each symbol's code.</summary>
    private sealed class Huffman
    {
        public Huffman(ReadOnlySpan<byte> lengths)
        {
            foreach (var length in lengths)
            {
                CountOfLength[length]++;
            }

            Span<int> next = stackalloc int[LongestCode + 2];
            for (int length = 1, unused = 1; length <= LongestCode; length++)
            {
                next[length + 1] = next[length] + CountOfLength[length];
                Require((unused = (2 * unused) - CountOfLength[length]) >= 0);
            }

            Symbols = new short[next[^1]];
            for (var symbol = 0; symbol < lengths.Length; symbol++)
            {
                if (lengths[symbol] > 0)
                {
                    Symbols[next[lengths[symbol]]++] = (short)symbol;
                }
            }
        }

        public short[] CountOfLength { get; } = new short[LongestCode + 1];

        /// <summary>In the order of their codes.</summary>
        public short[] Symbols { get; }
    }
}
