using System.Runtime.CompilerServices;

namespace Belfry.Messages;

/// <summary>
/// What waits in a session's queue: one message, or a run of them from one channel. Every subscriber shares the same
/// object, and with it one encoding per format.
/// </summary>
internal abstract class Delivery
{
    private Encodings _encodings;

    /// <summary>What it counts for against a session's queue limit, in bytes.</summary>
    public int Size { get; protected init; }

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

/// <summary>Consecutive messages of one channel, which cost each subscriber one queue entry and one copy.</summary>
internal sealed class MessageRun : Delivery
{
    private readonly Message[] _messages;

    public MessageRun(Message[] messages, int size)
    {
        _messages = messages;
        Size = size;
    }

    public override int Count => _messages.Length;

    public override Message this[int index] => _messages[index];

    protected override byte[] EncodeOnce(MessageFormat format)
    {
        var bytes = default(Buffers.PooledBuffer);
        foreach (var message in _messages)
        {
            bytes.Append(message.Encode(format));
        }

        return bytes.ToArrayAndRelease();
    }
}
