using Belfry.Transport.WebSockets;

namespace Belfry.Transport.Native;

/// <summary>
/// What one socket has yet to send of a large message. The sockets of a loop share its bytes, and each encrypts one part at
/// a time, or a megabyte for 10,000 subscribers would take ten gigabytes until they had read it.
/// </summary>
internal sealed class LargeFlush
{
    /// <summary>A flush of small messages stays below this.</summary>
    public const int LeastBytes = FrameWriter.EnoughBytes + PartBytes;

    private const int PartBytes = 64 * 1024;

    /// <summary>A numbered ping may follow the message, and its number is the socket's own.</summary>
    private const int OwnBytes = 16;

    private const int MostRemembered = 16;

    /// <summary>Weak, so that each goes when its last socket has sent it.</summary>
    [ThreadStatic]
    private static Queue<WeakReference<byte[]>>? t_recent;

    private readonly byte[] _shared;
    private readonly byte[] _own;
    private int _taken;

    public LargeFlush(ReadOnlySpan<byte> bytes) => (_shared, _own) = (Share(bytes[..^OwnBytes]), bytes[^OwnBytes..].ToArray());

    public bool IsTaken { get; private set; }

    public ReadOnlySpan<byte> TakePart()
    {
        var part = _shared.AsSpan(_taken, Math.Min(PartBytes, _shared.Length - _taken));
        _taken += part.Length;
        IsTaken = part.IsEmpty;
        return IsTaken ? _own : part;
    }

    private static byte[] Share(ReadOnlySpan<byte> bytes)
    {
        foreach (var known in t_recent ??= [])
        {
            if (known.TryGetTarget(out var same) && bytes.SequenceEqual(same))
            {
                return same;
            }
        }

        if (t_recent.Count == MostRemembered)
        {
            t_recent.Dequeue();
        }

        var copy = bytes.ToArray();
        t_recent.Enqueue(new(copy));
        return copy;
    }
}
