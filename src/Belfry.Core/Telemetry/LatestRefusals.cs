using System.Text.RegularExpressions;

namespace Belfry.Telemetry;

/// <summary>One refusal, or several that were alike.</summary>
/// <param name="At">When the last of them was sent.</param>
/// <param name="Count">How many.</param>
/// <param name="User">Whose request it was, if that is known.</param>
/// <param name="Channel">What it was for, if that is known.</param>
/// <param name="Code">The Bayeux error code.</param>
/// <param name="Cause">The words that the client got.</param>
internal sealed record NotedRefusal(DateTimeOffset At, long Count, string? User, string? Channel, int Code, string Cause);

/// <summary>The last refusals that this node has sent. Repeats share an entry, so that one client that keeps trying hides no other.</summary>
internal sealed partial class LatestRefusals(TimeProvider time)
{
    public const int Most = 200;

    // A refused name may be as long as a whole message.
    private const int MostCharacters = 300;

    private readonly Lock _gate = new();
    private readonly Dictionary<Kind, LinkedListNode<Entry>> _byKind = [];
    private readonly LinkedList<Entry> _newestFirst = [];

    public void Add(Refusal refusal)
    {
        // An unknown session's subject is a client id, which may be the credential of a session on another node.
        var subject = refusal.Cause == RefusalCause.UnknownSession || refusal.Subject.Length == 0 ? null : refusal.Subject;
        var (channel, field) = subject is ['/', ..] ? (subject, null) : (refusal.Channel, subject);
        var kind = new Kind(Cut(refusal.User), Cut(channel), refusal.Code, Cut(refusal.Text)!, field == channel ? null : Cut(field));
        var now = time.GetUtcNow();
        lock (_gate)
        {
            if (!_byKind.TryGetValue(kind, out var node))
            {
                _byKind[kind] = node = MakeRoomFor(kind);
            }

            node.List?.Remove(node);
            node.Value = node.Value with { At = now, Count = node.Value.Count + 1 };
            _newestFirst.AddFirst(node);
        }
    }

    /// <summary>Newest first.</summary>
    public NotedRefusal[] List()
    {
        Entry[] entries;
        lock (_gate)
        {
            entries = [.. _newestFirst];
        }

        return Array.ConvertAll(entries, Describe);
    }

    private static NotedRefusal Describe(Entry entry)
    {
        var (user, channel, code, text, field) = entry.Kind;
        return new(entry.At, entry.Count, WithoutTokens(user), WithoutTokens(channel), code, WithoutTokens(field is null ? text : $"{text}: {field}")!);
    }

    private static string? Cut(string? text) =>
        text is { Length: > MostCharacters } ? string.Concat(text.AsSpan(0, MostCharacters - (char.IsLowSurrogate(text[MostCharacters]) ? 1 : 0)), "…") : text;

    // A client may put its token where the channel belongs, and a backend or a hook may quote one in its error.
    private static string? WithoutTokens(string? text) => text is null ? null : Token().Replace(text, "(a token)");

    [GeneratedRegex(@"eyJ[A-Za-z0-9_.-]{12,}")]
    private static partial Regex Token();

    private LinkedListNode<Entry> MakeRoomFor(Kind kind)
    {
        var entry = new Entry(kind, default, 0);
        if (_byKind.Count < Most)
        {
            return new(entry);
        }

        var oldest = _newestFirst.Last!;
        _byKind.Remove(oldest.Value.Kind);
        oldest.Value = entry;
        return oldest;
    }

    private readonly record struct Kind(string? User, string? Channel, int Code, string Text, string? Field);

    private readonly record struct Entry(Kind Kind, DateTimeOffset At, long Count);
}
