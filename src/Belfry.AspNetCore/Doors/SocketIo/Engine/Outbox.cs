using Belfry.Transport.WebSockets;

namespace Belfry.SocketIo;

/// <summary>The packets that are next to go out, as <see cref="Frames"/>. Empty, it holds no array. A mutable struct; not thread-safe.</summary>
internal struct Outbox
{
    private PooledBuffer _frames;
    private int _start;

    public readonly bool IsEmpty => _frames.IsEmpty;

    public readonly ReadOnlySpan<byte> Waiting => _frames.Span[_start..];

    /// <summary>Where to append frames.</summary>
    [System.Diagnostics.CodeAnalysis.UnscopedRef]
    public ref PooledBuffer Buffer => ref _frames;

    public void MoveAllTo(FrameWriter writer)
    {
        Frames.WriteTo(writer, Waiting);
        Clear();
    }

    public void MoveFirstTo(ref PooledBuffer body, EngineVersion version)
    {
        var frame = Frames.First(Waiting);
        PollBody.Append(ref body, version, frame.Packet, frame.IsText);
        _start += frame.Whole.Length;

        // Closed up once most has gone, or the outbox of a client that is never quite up to date would grow for ever.
        if (_start > _frames.Length / 2)
        {
            var rest = default(PooledBuffer);
            if (_start < _frames.Length)
            {
                rest.Append(Waiting);
            }

            Clear();
            _frames = rest;
        }
    }

    public void Clear()
    {
        _frames.Release();
        _start = 0;
    }
}
