using Belfry.Client.Protocol;

namespace Belfry.Client.Subscriptions;

/// <summary>The client's topics, across sessions. The server sends one copy of a message; this finds all that match it.</summary>
internal sealed class Router(Lock gate, BelfryClientOptions options)
{
    private readonly Dictionary<string, Topic> _topics = [];
    private BayeuxSession? _session;
    private Exception? _closed;
    private bool _hasHadWildcard;

    public async Task AddAsync(Listener listener, CancellationToken cancellationToken)
    {
        lock (gate)
        {
            var pattern = _closed is null ? listener.Pattern : throw _closed;
            var isNew = !_topics.TryGetValue(pattern, out var topic);
            (_topics[pattern] = topic ??= new Topic(pattern, gate, options, () => _topics.Remove(pattern))).Add(listener);
            _hasHadWildcard |= pattern.EndsWith('*');
            if (isNew)
            {
                topic.Attach(_session);
            }
        }

        try
        {
            await listener.Accepted.Task.WaitAsync(cancellationToken).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            Remove(listener);
            cancellationToken.ThrowIfCancellationRequested();
            throw _closed!;
        }
    }

    public void Remove(Listener listener) => Change(listener, () => listener.End(null));

    /// <summary>Changes a listener from outside the lock, and lets its topic act on that.</summary>
    public void Change(Listener listener, Action change)
    {
        lock (gate)
        {
            change();
            _topics.GetValueOrDefault(listener.Pattern)?.Reconcile();
        }
    }

    public void Attach(BayeuxSession? session)
    {
        _session = session;
        _topics.Values.ToList().ForEach(topic => topic.Attach(session));
    }

    public void Detach() => Attach(null);

    /// <summary>Disposing the client is no error to a reader: its loop just ends.</summary>
    public void Close(Exception cause)
    {
        _closed = cause;
        _topics.Values.ToList().ForEach(topic => topic.End(cause is ObjectDisposedException ? null : cause));
    }

    public void Route(in Incoming message)
    {
        var channel = message.Channel;
        if (channel == "/meta/notice")
        {
            var notice = JsonBytes.Parse(message.Data);
            _topics.GetValueOrDefault(
                notice.TextOf("subscription") ?? "")?.OnNotice(notice.TextOf("type"), Position.Parse(notice.TextOf("position")));
        }
        else if (channel is not null)
        {
            var delivery = new Delivery(channel, message.Data.ToArray(), message.User, Position.Parse(message.Position), message.Presence);
            _topics.GetValueOrDefault(message.Replay ?? channel)?.Deliver(delivery, isReplayed: message.Replay is not null);
            if (_hasHadWildcard && message.Replay is null)
            {
                DeliverToWildcards(delivery, message.HeardAs);
            }
        }
    }

    // A wildcard that matches several spellings of a channel takes only the first copy.
    private static bool HasHeard(ReadOnlySpan<char> prefix, int stars, string[] heardAs)
    {
        foreach (var name in heardAs)
        {
            if (name.AsSpan().StartsWith(prefix) && (stars == 2 || !name.AsSpan(prefix.Length).Contains('/')))
            {
                return true;
            }
        }

        return false;
    }

    private void DeliverToWildcards(Delivery delivery, string[] heardAs)
    {
        var channel = delivery.Channel;
        var topics = _topics.GetAlternateLookup<ReadOnlySpan<char>>();
        var pattern = channel.Length <= 256 ? stackalloc char[258] : new char[channel.Length + 2];
        channel.CopyTo(pattern);
        var lastSlash = channel.LastIndexOf('/');
        for (var slash = lastSlash; slash >= 0; slash = channel.AsSpan(0, slash).LastIndexOf('/'))
        {
            "**".CopyTo(pattern[(slash + 1)..]);
            for (var stars = slash == lastSlash ? 1 : 2; stars <= 2; stars++)
            {
                if (topics.TryGetValue(pattern[..(slash + 1 + stars)], out var topic) && !HasHeard(pattern[..(slash + 1)], stars, heardAs))
                {
                    topic.Deliver(delivery, isReplayed: false);
                }
            }
        }
    }
}
