using Belfry.Contract;
using Belfry.Http;
using Belfry.Publishing;
using Belfry.Sessions;
using Belfry.Subscribing;
using Belfry.Telemetry;
using Belfry.Transport.WebSockets;

namespace Belfry.Rooms;

/// <summary>One socket in a room: its frames are published on the room's channel.</summary>
internal sealed class RoomSocket : ChannelSocket, IPublishSender
{
    private readonly BrokerApi _broker;
    private readonly string _channel;
    private readonly byte[] _proof;
    private readonly MessageAudience? _audience;
    private Subscribed? _subscribed;
    private string _pattern;
    private long _head;
    private PublishWindow _window;

    public RoomSocket(BrokerApi broker, Caller caller, Lanes lanes, ChannelRequest request)
        : base(broker, caller, lanes, request.WantsEnvelope)
    {
        (_broker, _channel, _pattern, _proof) = (broker, request.Channel, request.Channel, request.Proof);
        _audience = request.WantsEcho ? null : new MessageAudience { Except = Session.PublicId };
    }

    public ref PublishWindow Window => ref _window;

    /// <summary>Subscribes before the upgrade, so that a client whose socket is open misses nothing from then on.</summary>
    public async ValueTask<Refusal?> JoinAsync(ChannelRequest request)
    {
        _subscribed = await request.OpenAsync(_broker, Session);
        (_pattern, _head) = (_subscribed.Pattern ?? _channel, _subscribed.Head);
        return _subscribed.Refusal;
    }

    public override ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText)
    {
        var message = RoomFrames.ToMessage(_channel, payload, isText, _broker.Limits, _audience);
        return Tracing.IsOn ? PublishTracedAsync(message) : PublishAsync(message);
    }

    public bool IsSetBackBy(Refusal refusal) => true;

    // A room has no replies, so a close is the only way for its sender to learn that a frame went nowhere.
    public ValueTask FinishAsync(Refusal? refusal)
    {
        // A stop closes the socket itself, after the messages that were accepted before it.
        if (refusal is not null && refusal != Refusal.Stopping)
        {
            _broker.CountRefusal(refusal);
            Session.Close(SessionEnd.For(refusal));
        }

        return default;
    }

    protected override void OnOpened()
    {
        (var subscribed, _subscribed) = (_subscribed!, null);
        if (!IsEnveloped && subscribed.Recovered == false)
        {
            CutOff(Gap);
            return;
        }

        Opening = IsEnveloped ? [.. subscribed.OpeningNotices(_channel)] : null;
        subscribed.Start();
    }

    protected override long HeadOf(string? subscription) => _head;

    protected override CloseReason? CloseCalledFor(Notice notice) => notice.Type == Notice.Unsubscribed && notice.Subscription == _pattern
        ? SessionEnd.Withdrawn.ToCloseReason()
        : base.CloseCalledFor(notice);

    private async ValueTask PublishAsync(Message message) =>
        await _broker.CommitAsync(this, await _broker.PrepareAsync(message, Requester.Of(Session, _proof)));

    private async ValueTask PublishTracedAsync(Message message)
    {
        var span = Tracing.StartRequest(Tracing.Publish, Requester.Of(Session), message.Channel);
        try
        {
            await PublishAsync(message);
        }
        finally
        {
            span?.EndAfter(_window.Pending);
        }
    }
}
