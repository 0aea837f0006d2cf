namespace Belfry.Publishing;

/// <summary>
/// One publisher's messages that the engine has not finished with. It keeps the order of those in one namespace that all
/// have history, or all have none, so they need not wait for each other, and can share a commit or a round trip. Anything
/// else must wait for them, or it would overtake. A mutable struct for one reader of requests; not thread-safe.
/// </summary>
internal struct PublishWindow
{
    private const int MostBytes = 256 * 1024;

    private Task? _pending;
    private string? _channel;
    private string? _lastKey;
    private bool _hasHistory;
    private int _bytes;

    // Why a message of this batch was refused that its sender will retry. Those behind it must not overtake the retry.
    private volatile Refusal? _setback;

    /// <summary>Completes when all that was sent has been finished. It never fails.</summary>
    public readonly Task Pending => _pending ?? Task.CompletedTask;

    /// <summary>Why the sender's message must not be published, if one before it has set it back.</summary>
    public static Refusal? SetbackOf<TSender>(TSender sender)
        where TSender : IPublishSender => sender.Window._setback is { } setback && sender.IsSetBackBy(setback) ? setback : null;

    /// <summary>
    /// Commits a message in its turn. It may return while that is still being stored, so that the next one can share the
    /// commit; the sender is then told the outcome as part of <see cref="Pending"/>.
    /// </summary>
    public static ValueTask SendAsync<TSender>(TSender sender, Publisher publisher, in Prepared prepared, Action<Message>? onPublished = null)
        where TSender : IPublishSender => sender.Window.HasRoomFor(prepared.Message)
            ? CommitAsync(sender, publisher, prepared, onPublished)
            : CommitAfterPendingAsync(sender, publisher, prepared, onPublished);

    /// <summary>What follows may be a retry, and so does not depend on what came before.</summary>
    public void BeginBatch() => (_setback, _lastKey) = (null, null);

    private static async ValueTask CommitAfterPendingAsync<TSender>(
        TSender sender, Publisher publisher, Prepared prepared, Action<Message>? onPublished)
        where TSender : IPublishSender
    {
        await sender.Window.Pending;
        await CommitAsync(sender, publisher, prepared, onPublished);
    }

    private static ValueTask CommitAsync<TSender>(TSender sender, Publisher publisher, Prepared prepared, Action<Message>? onPublished)
        where TSender : IPublishSender
    {
        // Read before the setback: an earlier message has then either failed where that shows, or the engine is asked about it.
        ref var window = ref sender.Window;
        var earlier = window.Pending;
        if (earlier.IsCompleted)
        {
            (window._bytes, window._lastKey) = (0, null);
        }

        if (SetbackOf(sender) is { } setback)
        {
            prepared = new Prepared(null, setback);
        }
        else if (prepared.Key is { } key && window._lastKey is { } lastKey)
        {
            prepared = prepared with { Key = key with { Follows = lastKey } };
        }

        var commit = publisher.CommitAsync(prepared, onPublished);
        if (commit.IsCompletedSuccessfully && earlier.IsCompleted)
        {
            return FinishAsync(sender, commit.Result);
        }

        window.Add(prepared, FinishLaterAsync(sender, publisher, earlier, commit));
        return default;
    }

    private static async Task FinishLaterAsync<TSender>(TSender sender, Publisher publisher, Task earlier, ValueTask<Refusal?> commit)
        where TSender : IPublishSender
    {
        Refusal? refusal;
        try
        {
            refusal = await commit;
        }
        catch (Exception error)
        {
            refusal = publisher.Report(error);
        }

        await earlier;
        await FinishAsync(sender, refusal);
    }

    private static ValueTask FinishAsync<TSender>(TSender sender, Refusal? refusal)
        where TSender : IPublishSender
    {
        if (refusal is not null && sender.IsSetBackBy(refusal))
        {
            sender.Window._setback ??= refusal;
        }

        return sender.FinishAsync(refusal);
    }

    private readonly bool HasRoomFor(Message? next) => Pending.IsCompleted
        || (_channel is not null && next is not null && (next.Rule?.History is not null) == _hasHistory && _bytes + next.Size <= MostBytes
            && ChannelName.NamespaceOf(next.Channel).SequenceEqual(ChannelName.NamespaceOf(_channel)));

    private void Add(in Prepared prepared, Task done)
    {
        var message = prepared.Message;
        (_pending, _channel, _hasHistory) = (done, message?.Channel, message?.Rule?.History is not null);
        _bytes += message?.Size ?? 0;
        _lastKey = prepared.Key?.Hash ?? _lastKey;
    }
}
