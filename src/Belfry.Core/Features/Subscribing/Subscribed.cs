using Belfry.Sessions;

namespace Belfry.Subscribing;

/// <summary>
/// The outcome of a subscribe. The door tells its client, and then calls <see cref="Start"/>: until then the session's
/// deliveries may be held back, so that none overtakes the position or the members that it builds on.
/// </summary>
internal sealed class Subscribed
{
    public static Subscribed Plainly { get; } = new();

    public Refusal? Refusal { get; private init; }

    /// <summary>The name or pattern that was subscribed to, where there is more to tell. Hooks may have changed it.</summary>
    public string? Pattern { get; init; }

    /// <summary>Where the subscription starts, if it has history.</summary>
    public Position? Position { get; init; }

    /// <summary>The count of the namespace's newest message at that moment. What a replay brings beyond it came later.</summary>
    public long Head { get; init; }

    /// <summary>Whether all that followed <c>since</c> can be served. Null if that was not asked.</summary>
    public bool? Recovered { get; init; }

    /// <summary>Null unless they were asked for.</summary>
    public IReadOnlyList<Member>? Members { get; init; }

    public Session? Paused { get; init; }

    /// <summary>If there is one, a <c>live</c> notice will follow.</summary>
    public Replay? Replay { get; init; }

    public static Subscribed Not(Refusal refusal) => new() { Refusal = refusal };

    /// <summary>What a door without replies says first: where it starts, who is there, and whether something was missed.</summary>
    public IEnumerable<Message> OpeningNotices(string pattern)
    {
        if (Recovered == false)
        {
            yield return new Notice(Notice.Gap, Pattern ?? pattern, Position).ToMessage();
        }

        yield return new Notice(Replay is null ? Notice.Live : Notice.Subscribed, Pattern ?? pattern, Position)
            .ToMessage(Members is null ? [] : Member.ToJson(Members));
    }

    /// <summary>Writes <c>position</c>, <c>recovered</c> and <c>members</c> where they apply, each followed by a comma.</summary>
    public void AppendMembersTo(ref PooledBuffer json)
    {
        json.AppendMember("\"position\":"u8, Position?.ToString());
        json.AppendMember("\"recovered\":"u8, Recovered switch { true => "true"u8, false => "false"u8, null => [] });
        json.AppendMember("\"members\":"u8, Members is null ? [] : Member.ToJson(Members).AsSpan());
    }

    public void Start()
    {
        Paused?.Resume();
        Replay?.Start();
    }
}
