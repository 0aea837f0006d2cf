using System.Buffers;

namespace Belfry;

/// <summary>
/// Bytes in a rented array that grows as they arrive. It holds no array while empty, so an idle connection that embeds
/// one pays for two fields. A mutable struct: keep it in one field or local, and <see cref="Release"/> it.
/// </summary>
internal struct PooledBuffer
{
    private byte[]? _array;

    public int Length { get; private set; }

    public readonly bool IsEmpty => Length == 0;

    public readonly Span<byte> Span => _array.AsSpan(0, Length);

    public readonly Memory<byte> Memory => _array.AsMemory(0, Length);

    public void Append(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(Reserve(bytes.Length));
        Length += bytes.Length;
    }

    /// <summary>Room for at least this many more bytes; <see cref="Advance"/> says how many were written.</summary>
    public Span<byte> Reserve(int count)
    {
        if (_array is null || _array.Length - Length < count)
        {
            var larger = ArrayPool<byte>.Shared.Rent(Math.Max(Math.Max(Length + count, Length + (Length / 2)), 256));
            Span.CopyTo(larger);
            Return();
            _array = larger;
        }

        return _array.AsSpan(Length);
    }

    public void Advance(int count) => Length += count;

    public void Truncate(int length) => Length = length;

    public void Release()
    {
        Return();
        this = default;
    }

    public byte[] ToArrayAndRelease()
    {
        var bytes = Span.ToArray();
        Release();
        return bytes;
    }

    private readonly void Return()
    {
        if (_array is not null)
        {
            ArrayPool<byte>.Shared.Return(_array);
        }
    }
}
