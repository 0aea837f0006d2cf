namespace Belfry.Sessions;

/// <summary>
/// The live messages that a replaying subscription is not ready for. Keeping them lets a replay finish on a channel
/// that is never quiet. Those with a position may be let go, since the replay can read them back. Those without one
/// remember which position came next, so that they keep their place among the replayed. Not thread-safe.
/// </summary>
internal sealed class HeldMessages(int mostBytes, bool canReadBack)
{
    private readonly List<Message> _unplaced = [];
    private Queue<(Message Message, Position Place)> _placed = new();
    private Position? _letGoThrough;
    private bool _mustReadAgain;
    private long _bytes;

    private IEnumerable<Message> All => _placed.Select(held => held.Message).Concat(_unplaced);

    /// <summary>False if those that cannot be read back are too many to hold.</summary>
    public bool TryAdd(Message message)
    {
        _unplaced.Add(message);
        if (message.Position is { } place)
        {
            _unplaced.ForEach(held => _placed.Enqueue((held, place)));
            _unplaced.Clear();
        }

        return (_bytes += message.Size) <= mostBytes / 2 || Shrink();
    }

    /// <summary>
    /// For when the live flow has had a gap: lets go of all that history has, and has the replay read once more, which
    /// shows whether it has missed anything itself. False if there is no history to read.
    /// </summary>
    public bool TryLeaveToHistory()
    {
        if (canReadBack)
        {
            _unplaced.InsertRange(0, _placed.Select(held => held.Message).Where(message => message.Position is null));
            _placed.Clear();
            (_bytes, _mustReadAgain) = (_unplaced.Sum(held => (long)held.Size), true);
        }

        return canReadBack;
    }

    /// <summary>Forgets what the replay has now covered, and gives those of them that history does not have.</summary>
    public IEnumerable<Message> TakeThrough(Position reached)
    {
        while (_placed.TryPeek(out var held) && reached.Covers(held.Place))
        {
            _bytes -= _placed.Dequeue().Message.Size;
            if (held.Message.Position is null)
            {
                yield return held.Message;
            }
        }
    }

    /// <summary>
    /// All that must follow a replay that has reached this position, which is moved to their end. Null if some were let
    /// go. It says so only once, since any read begun afterwards has them.
    /// </summary>
    public List<Message>? TakeRest(ref Position? reached)
    {
        (var letGo, var mustReadAgain, _letGoThrough, _mustReadAgain) = (_letGoThrough, _mustReadAgain, null, false);
        if (reached is not { } read)
        {
            return [.. All];
        }

        if (mustReadAgain || (letGo is { } through && !read.Covers(through)))
        {
            return null;
        }

        List<Message> rest = [.. TakeThrough(read)];
        rest.AddRange(All);
        reached = rest.FindLast(held => held.Position is not null)?.Position ?? read;
        return rest;
    }

    // It must free a good part, or every further message would have it done again.
    private bool Shrink()
    {
        Dictionary<string, Message> newest = [];
        foreach (var message in All)
        {
            _letGoThrough = canReadBack ? message.Position ?? _letGoThrough : null;
            if (message.Kind == MessageKind.Published)
            {
                newest[message.Channel] = message;
            }
        }

        _placed = new(_placed.Where(held => !MayGo(held.Message)));
        _unplaced.RemoveAll(MayGo);
        _bytes = All.Sum(held => (long)held.Size);
        return _bytes <= mostBytes / 4;

        bool MayGo(Message held) => held.Position is null ? Sessions.KeepLatest.Covers(held) && newest[held.Channel] != held : canReadBack;
    }
}
