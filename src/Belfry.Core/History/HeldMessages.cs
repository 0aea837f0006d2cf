using Belfry.Messages;

namespace Belfry.History;

/// <summary>
/// The live messages that a replaying subscription is not ready for. Keeping them lets a replay finish on a channel
/// that is never quiet. Those with a position may be let go, since the replay can read them back. Not thread-safe.
/// </summary>
internal sealed class HeldMessages(int mostBytes)
{
    private int _bytes;

    public List<Message> Messages { get; } = [];

    /// <summary>The count of the newest message that was let go.</summary>
    public long DroppedThrough { get; private set; }

    /// <summary>False if those that cannot be read back are too many to hold.</summary>
    public bool TryAdd(Message message)
    {
        Messages.Add(message);
        if ((_bytes += message.Size) > mostBytes / 2)
        {
            DroppedThrough = Math.Max(DroppedThrough, Messages.Max(held => held.Position?.Count ?? 0));
            Messages.RemoveAll(held => held.Position is not null);
            _bytes = Messages.Sum(held => held.Size);
            return _bytes <= mostBytes / 4;
        }

        return true;
    }
}
