namespace Belfry.Transport.Native;

/// <summary>
/// Small sends, gathered so that they are made one after another. A send leaves the processor's caches full of the
/// kernel's data, so preparing each one between two sends would find every object cold.
/// </summary>
internal sealed class SendBatch
{
    public const int LargestSend = 1024;

    private const int MostSends = 128;

    private readonly byte[] _bytes = new byte[MostSends * LargestSend];
    private readonly (NativeWebSocket Socket, int Descriptor, int Length)[] _sends = new (NativeWebSocket, int, int)[MostSends];
    private int _count;
    private int _used;

    public bool IsFull => _count == MostSends;

    /// <summary>The socket must neither send nor close until <see cref="SendAll"/> has run.</summary>
    public void Add(NativeWebSocket socket, int descriptor, ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(_bytes.AsSpan(_used));
        _sends[_count++] = (socket, descriptor, bytes.Length);
        _used += bytes.Length;
    }

    /// <param name="fail">Told of a socket that threw.</param>
    public void SendAll(Action<ISocketOwner, Exception> fail)
    {
        var rest = _bytes.AsSpan();
        foreach (var (socket, descriptor, length) in _sends.AsSpan(0, _count))
        {
            var sent = Libc.Send(descriptor, rest[..length]);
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
}
