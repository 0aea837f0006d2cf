namespace Belfry.Transport.Native;

/// <summary>
/// Small sends, gathered so that they are made one after another, in one system call where that is allowed.
/// A send leaves the processor's caches full of the kernel's data, so preparing each one between two sends would find every object cold.
/// </summary>
internal sealed class SendBatch(bool mayUseRing) : IDisposable
{
    public const int LargestSend = 1024;

    private const int MostSends = 128;

    private readonly byte[] _bytes = GC.AllocateUninitializedArray<byte>(MostSends * LargestSend, pinned: true);
    private readonly SendRing? _ring = mayUseRing ? SendRing.TryCreate(MostSends) : null;
    private readonly (LoopConnection Socket, int Descriptor, int Length)[] _sends = new (LoopConnection, int, int)[MostSends];
    private int _count;
    private int _used;

    public bool HasRing => _ring is not null;

    public bool IsFull => _count == MostSends;

    /// <summary>The socket must neither send nor close until <see cref="SendAll"/> has run.</summary>
    public void Add(LoopConnection socket, int descriptor, ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(_bytes.AsSpan(_used));
        _sends[_count++] = (socket, descriptor, bytes.Length);
        _ring?.Add(descriptor, _bytes.AsSpan(_used, bytes.Length));
        _used += bytes.Length;
    }

    /// <param name="fail">Told of a socket that threw.</param>
    public void SendAll(Action<ISocketOwner, Exception> fail)
    {
        Span<int> results = stackalloc int[_count];
        var made = _count == 0 ? 0 : _ring?.SendAll(results) ?? 0;
        var rest = _bytes.AsSpan();
        for (var i = 0; i < _count; i++)
        {
            var (socket, descriptor, length) = _sends[i];

            // A failure may be the ring's own, such as a lack of memory for the request, so a plain send has the last word.
            var sent = i < made && results[i] >= 0 ? results[i] : Libc.Send(descriptor, rest[..length]);
            try
            {
                if (sent < length)
                {
                    socket.KeepUnsent(rest[..length], sent);
                }
            }
            catch (Exception error)
            {
                fail(socket, error);
            }

            rest = rest[length..];
        }

        Array.Clear(_sends, 0, _count);
        (_count, _used) = (0, 0);
    }

    public void Dispose() => _ring?.Dispose();
}
