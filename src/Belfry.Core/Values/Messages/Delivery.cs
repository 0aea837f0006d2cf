using System.Runtime.CompilerServices;

namespace Belfry;

/// <summary>
/// What waits in a session's queue: one message, or a run of them from one channel. Every subscriber shares the same
/// object, and with it one encoding per format.
/// </summary>
internal abstract class Delivery
{
    private Encodings _encodings;

    /// <summary>What it counts for against a session's queue limit, in bytes.</summary>
    public abstract int Size { get; }

    /// <summary>Whether every session that it is routed to, bar its sender, takes it as it is unless a subscription says otherwise.</summary>
    public abstract bool IsPlain { get; }

    public abstract int Count { get; }

    public abstract Message this[int index] { get; }

    /// <summary>Two threads may both encode it at first; they get equal bytes, so no lock is needed.</summary>
    public byte[] Encode(MessageFormat format) => _encodings[format.Slot] ??= EncodeOnce(format);

    protected abstract byte[] EncodeOnce(MessageFormat format);

    [InlineArray(MessageFormat.Slots)]
    private struct Encodings
    {
        private byte[]? _first;
    }
}

/// <summary>Consecutive plain messages of one channel and audience, which cost each subscriber one queue entry and one copy.</summary>
internal sealed class MessageRun(Message[] messages, int size) : Delivery
{
    public override int Size => size;

    public override bool IsPlain => true;

    public override int Count => messages.Length;

    public override Message this[int index] => messages[index];

    protected override byte[] EncodeOnce(MessageFormat format)
    {
        var bytes = default(PooledBuffer);
        foreach (var message in messages)
        {
            bytes.Append(message.Encode(format));
        }

        return bytes.ToArrayAndRelease();
    }
}
