using System.Collections.Immutable;
using System.Threading.Channels;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Sessions;
using Belfry.Subscribing;
using Belfry.Transport.WebSockets;

namespace Belfry.Rooms;

/// <summary>The session under a <see cref="BelfrySocket"/>. None of the handler's code resumes on the thread that calls it.</summary>
#pragma warning disable CA1001 // The source has no timer or link to release, and its token is used after the end.
internal sealed class HandledSocket : ChannelSocket
#pragma warning restore CA1001
{
    private const int MostUnread = 4;
    private const int MostLateCalls = 16;

    private readonly Channel<SocketMessage> _incoming = Channel.CreateBounded<SocketMessage>(MostUnread);
    private readonly CancellationTokenSource _closed = new();
    private readonly BrokerApi _broker;
    private readonly Action<HandledSocket> _opened;
    private ImmutableDictionary<string, long> _heads = ImmutableDictionary<string, long>.Empty;
    private int _lateCalls;
    private bool _clientLeft;

    public HandledSocket(BrokerApi broker, Caller caller, Lanes lanes, Action<HandledSocket> opened)
        : base(broker, caller, lanes, isEnveloped: false) => (_broker, _opened, Session.WantsNotices) = (broker, opened, true);

    public ChannelReader<SocketMessage> Incoming => _incoming.Reader;

    public CancellationToken Closed => _closed.Token;

    public CloseReason? PeerClose { get; private set; }

    public override ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText) => OfferAsync(new SocketMessage(payload.ToArray(), isText));

    public override void OnClosing(CloseReason? fromPeer)
    {
        (PeerClose, _clientLeft) = (fromPeer, Session.End is null);
        base.OnClosing(fromPeer);
    }

    /// <summary>
    /// Whether a send or a join should do nothing, in place of throwing, so that a handler which greets or answers gets
    /// as far as the messages of a client that has left. It is so only a few times, since a handler may never read.
    /// </summary>
    public bool SkipsLateCall() => Session.End is not null && _clientLeft && Incoming.Count > 0 && Interlocked.Increment(ref _lateCalls) <= MostLateCalls;

    /// <summary>Lets a subscription's deliveries flow.</summary>
    public void Start(Subscribed subscribed)
    {
        if (subscribed is { Replay: not null, Pattern: { } pattern })
        {
            ImmutableInterlocked.Update(ref _heads, heads => heads.RemoveRange(heads.Keys.Where(old => !Session.Has(old))).SetItem(pattern, subscribed.Head));
        }

        subscribed.Start();
    }

    protected override long HeadOf(string? subscription) => _heads.GetValueOrDefault(subscription ?? "", long.MaxValue);

    protected override void OnOpened() => _opened(this);

    public override void OnEnded(SessionEnd end)
    {
        base.OnEnded(end);
        _ = _closed.CancelAsync();
        _incoming.Writer.TryComplete();
    }

    // While this waits nothing more is read, so TCP holds the client back.
    private async ValueTask OfferAsync(SocketMessage message)
    {
        if (await _broker.WaitForOrdersAsync(Session) is { } refusal)
        {
            // As in a room, a close is the only way for its sender to learn that a message went nowhere.
            _broker.CountRefusal(refusal.Of(Session.UserId));
            Session.Close(SessionEnd.For(refusal));
            return;
        }

        while (!_incoming.Writer.TryWrite(message) && await _incoming.Writer.WaitToWriteAsync())
        {
        }
    }
}
