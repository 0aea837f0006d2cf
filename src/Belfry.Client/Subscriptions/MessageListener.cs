using System.Threading.Channels;

namespace Belfry.Client.Subscriptions;

/// <summary>One subscription's place in history and its buffer: where repeats are dropped and gaps are marked.</summary>
internal sealed class MessageListener : Listener
{
    private readonly Router _router;
    private readonly ClientSubscriptionOptions _options;
    private readonly Channel<(Delivery Delivery, bool FollowsGap)> _buffer = Channel.CreateUnbounded<(Delivery, bool)>();
    private long _bytes;
    private bool _isInGap;

    /// <summary>Whether it has had a message that history does not keep, as a wildcard may beside those that it does.</summary>
    private bool _hearsUnkept;
    private volatile bool _wantsRoom;

    public MessageListener(Router router, string pattern, ClientSubscriptionOptions options)
        : base(pattern)
    {
        (_router, _options) = (router, options);
        Position = Subscriptions.Position.Parse(options.Since);
        Filter = options.Filter is null ? null : new(options.Filter);
    }

    public override int? Last => IsAccepted ? null : _options.Last;

    public override MessageFilter? Filter { get; }

    /// <summary>Where it stood when it was first accepted.</summary>
    public string? FirstPosition { get; private set; }

    /// <summary>A gap that is yielded by itself has no data.</summary>
    public ChannelReader<(Delivery Delivery, bool FollowsGap)> Buffer => _buffer.Reader;

    public Exception? Error { get; private set; }

    public override void OnStart(in Start start, bool wasAskedFor)
    {
        if (IsServed && !start.Replays)
        {
            return;
        }

        var follows = start.Position is not { } from || Position?.Covers(from) == true;
        var wasServed = IsServed;
        IsServed = !IsPaused && (wasAskedFor || (follows && IsAccepted));
        if (!IsServed)
        {
            return;
        }

        var cannotResume = start.Position is null || Position is null || _hearsUnkept;
        var isGap = IsAccepted ? (start.IsGap && !wasServed) || cannotResume : start.IsGap || (Position is not null && start.Position is null);
        Position = follows && start.Position is not null && !(wasAskedFor && start.IsGap) ? Position : start.Position;
        FirstPosition = IsAccepted ? FirstPosition : Position?.Text;
        MoveTo(null, isGap);
    }

    public override void Take(Delivery delivery)
    {
        // Each namespace counts by itself, so a wildcard over all of them has no position.
        var position = Pattern is "/*" or "/**" ? null : delivery.Position;
        if (delivery.Presence is not null || (position is { } at && Position?.Covers(at) == true))
        {
            return;
        }

        var isWanted = Filter?.Passes(delivery) != false;
        _hearsUnkept |= isWanted && position is null;
        if (isWanted && Interlocked.Read(ref _bytes) is > 0 and var held && held + delivery.Size > _options.MaxBufferBytes)
        {
            Overflow(position);
            return;
        }

        // A new epoch need not be a gap. The server tells of those that are.
        MoveTo(position, isGap: false);
        if (isWanted)
        {
            Write(delivery);
            _isInGap = false;
        }
    }

    public override void MoveTo(Position? position, bool isGap)
    {
        Position = position is { } at && Position?.Covers(at) != true ? at : Position;
        var isNews = isGap && !(_isInGap && Buffer.Count > 0);
        _isInGap |= isGap;
        if (isNews && _options.YieldGaps)
        {
            Write(new Delivery(Pattern, []));
        }
    }

    /// <summary>Called by the reader, without the lock.</summary>
    public void OnRead(Delivery delivery)
    {
        if (Interlocked.Add(ref _bytes, -delivery.Size) <= _options.MaxBufferBytes / 2 && _wantsRoom)
        {
            _router.Change(this, () => IsPaused = _wantsRoom = false);
        }
    }

    protected override void OnEnded(Exception? error)
    {
        Error = error;
        _buffer.Writer.TryComplete();
        while (error is null && Buffer.TryRead(out _))
        {
        }
    }

    private void Write(Delivery delivery)
    {
        Interlocked.Add(ref _bytes, delivery.Size);
        _buffer.Writer.TryWrite((delivery, _isInGap));
    }

    private void Overflow(Position? position)
    {
        if (Position is not null && !_hearsUnkept)
        {
            // The reader may have emptied the buffer just before it could see the flag.
            Interlocked.Exchange(ref _wantsRoom, true);
            (IsServed, IsPaused) = (false, Interlocked.Read(ref _bytes) > 0);
        }
        else if (_options.SkipWhenFull)
        {
            MoveTo(position, isGap: true);
        }
        else
        {
            End(new QueueFullException(
                $"The reader of {Pattern} is more than {nameof(_options.MaxBufferBytes)} ({_options.MaxBufferBytes}) behind, "
                + "and the channel has no history"));
        }
    }
}
