using Belfry.Contract;

namespace Belfry;

/// <summary>A member's arrival or departure.</summary>
/// <param name="Member">Who it is.</param>
/// <param name="Joined">True for a join, and false for a leave.</param>
public readonly record struct PresenceChange(Member Member, bool Joined);

/// <summary>Who is in a channel, and the changes from then on. Watching does not make this process a member.</summary>
public sealed class PresenceSubscription : IAsyncEnumerable<PresenceChange>, IAsyncDisposable
{
    private readonly SessionReader _reader;

    internal PresenceSubscription(SessionReader reader, IReadOnlyList<Member> members) => (_reader, Members) = (reader, members);

    /// <summary>The members when the subscription began.</summary>
    public IReadOnlyList<Member> Members { get; }

    /// <summary>Reads the changes. It can be called once, and leaving the loop unsubscribes.</summary>
    public async IAsyncEnumerator<PresenceChange> GetAsyncEnumerator(CancellationToken cancellationToken = default)
    {
        // A change made just as the members were listed is both in the list and in the flow.
        var present = Members.Select(member => member.User).ToHashSet();
        await foreach (var message in _reader.ReadAllAsync(cancellationToken))
        {
            if (message.Kind is MessageKind.Join or MessageKind.Leave && new Member(message.Data) is var member
                && (message.Kind == MessageKind.Join ? present.Add(member.User) : present.Remove(member.User)))
            {
                yield return new PresenceChange(member, message.Kind == MessageKind.Join);
            }
        }
    }

    /// <summary>Unsubscribes.</summary>
    public ValueTask DisposeAsync()
    {
        _reader.Session.Close(SessionEnd.Left);
        return default;
    }
}
