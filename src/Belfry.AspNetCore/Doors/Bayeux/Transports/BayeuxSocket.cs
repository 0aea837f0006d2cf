using System.Diagnostics;
using Belfry.Access;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Publishing;
using Belfry.Sessions;
using Belfry.Transport.WebSockets;

namespace Belfry.Bayeux;

/// <summary>Bayeux on a WebSocket. All that is pending at a flush, replies first, leaves as one array.</summary>
internal sealed class BayeuxSocket(BayeuxProtocol protocol, Lanes lanes, Caller caller, string? userId)
    : IWebSocketHandler, IBayeuxLink, IAlarmTarget
{
    private readonly CapPlace? _place = protocol.Caps.PlaceFor(Occupant.Socket, caller, userId);
    private readonly Lock _gate = new();
    private WebSocketConnection _socket = null!;
    private PublishWindow _window;
    private PooledBuffer _replies;
    private volatile BayeuxSession? _session;
    private volatile bool _closing;
    private bool _echoEmpty;

    /// <summary>Set until the first message.</summary>
    private volatile Alarm? _silence;

    /// <summary>Set while an acknowledgement waits for something to leave with.</summary>
    private Alarm? _ackDue;

    public Caller Caller => caller;

    public long Began { get; } = Stopwatch.GetTimestamp();

    public string Peer => LogNames.Of(caller, _session?.Session);

    public LinkKind Kind => LinkKind.Socket;

    public bool IsTcp { get; init; }

    public string Transport => IsTcp ? Transports.Tcp : Transports.WebSocket;

    public ref PublishWindow Window => ref _window;

    public Lane? Lane { get; private set; }

    public bool IsEnding { get; private set; }

    private LimitOptions Limits => protocol.Broker.Limits;

    public void OnOpen(WebSocketConnection socket)
    {
        _socket = socket;
        Lane = lanes.For(socket.Loop);
        if (_place is not null && protocol.Caps.Take(_place) is { } full)
        {
            Refuse(full);
            return;
        }

        var clock = protocol.Clock;
        clock.Set(_silence = new Alarm(this), clock.After(protocol.Caps.SilenceAllowed(_place)));
    }

    public ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText)
    {
        if (IsEnding)
        {
            return default;
        }

        if (_replies.Length > Limits.MaxQueueBytes)
        {
            protocol.Broker.ReportTooSlow(_session?.Session, SessionEnd.TooSlow(Limits));
            OnSessionEnded(SessionEnd.TooSlow(Limits));
            return default;
        }

        if (BayeuxRequest.ParseBatch(payload.ToArray(), Limits, out var batch) is { } refusal)
        {
            // Junk is ignored, as on Faye. A batch over the limit is not junk, and its sender must learn of the loss.
            if (refusal != BayeuxRequest.Malformed)
            {
                protocol.Broker.CountRefusal(refusal);
                _socket.Close(new CloseReason(CloseReason.TooBig, refusal.Text));
            }

            return default;
        }

        if (_silence is not null && _place?.SpareOf is { } full && !batch.Exists(AsksForSession))
        {
            Refuse(full);
            return default;
        }

        StopWatchingSilence();
        if (batch.Count == 0)
        {
            // Older Faye clients send this as their ping.
            lock (_gate)
            {
                _echoEmpty = true;
            }

            _socket.RequestFlush();
        }

        return protocol.HandleAsync(batch, this);
    }

    public void WritePending(FrameWriter writer)
    {
        var session = _session;
        var resumes = session?.Session.Resumes;
        ref var json = ref writer.BeginMessage();
        json.Append("["u8);
        if (!_replies.IsEmpty || _echoEmpty)
        {
            TakeReplies(writer, ref json);
        }

        session?.TakeDeliveries(this, ref json, FrameWriter.EnoughBytes, resumes);
        if (json.Span[^1] == ',')
        {
            json.CloseWith("]"u8);
            writer.EndMessage(Opcode.Text);
        }
        else
        {
            writer.CancelMessage();
        }
    }

    public void OnClosing(CloseReason? fromPeer)
    {
        _closing = true;
        StopWatchingSilence();
        Interlocked.Exchange(ref _session, null)?.Detach(this);
        protocol.Caps.Release(_place);
    }

    public void Send(in BayeuxReply reply)
    {
        lock (_gate)
        {
            // Only a lone one waits, so that a client with many publishes in flight is not held up.
            var waits = protocol.AckDelay > TimeSpan.Zero && _replies.IsEmpty && reply.IsAck;
            reply.WriteTo(ref _replies);
            _replies.Append(","u8);
            if (waits)
            {
                protocol.Clock.Set(_ackDue = new Alarm(this), protocol.Clock.After(protocol.AckDelay));
                return;
            }
        }

        _socket.RequestFlush();
    }

    public void Send(ReadOnlySpan<byte> reply)
    {
        lock (_gate)
        {
            _replies.Append(reply);
            _replies.Append(","u8);
        }

        _socket.RequestFlush();
    }

    public TaskCompletionSource<BayeuxReply>? AwaitReply() => null;

    public void OnConnect(HeldConnect connect)
    {
        // A socket that closed while a hook was running must take nothing from the session's queue.
        var previous = Interlocked.Exchange(ref _session, _closing ? null : connect.Owner);
        if (previous != connect.Owner)
        {
            previous?.Detach(this);
        }
    }

    public ValueTask ReleaseAsync(HeldConnect connect) => protocol.Replies.SendAsync(this, connect.Reply);

    public void Wake() => _socket.RequestFlush();

    public void OnSessionEnded(SessionEnd end)
    {
        IsEnding = true;
        _ = CloseAsync(end);
    }

    void IAlarmTarget.OnAlarm(long now)
    {
        if (_silence is not null)
        {
            Refuse(_place?.SpareOf ?? Refusal.Silent(Limits));
        }
        else
        {
            _socket.RequestFlush();
        }
    }

    private static bool AsksForSession(BayeuxRequest request) => request.ClientId is not null || request.Channel == BayeuxChannel.Handshake;

    private void Refuse(Refusal refusal)
    {
        StopWatchingSilence();
        protocol.Broker.CountRefusal(refusal);
        OnSessionEnded(SessionEnd.For(refusal));
    }

    // A publish that was accepted and never acknowledged would be sent again, and by a stock client without a key.
    private async Task CloseAsync(SessionEnd end)
    {
        await (end.Cause == EndCause.Shutdown ? _window.Pending : Task.CompletedTask);
        _socket.Close(end.ToCloseReason());
    }

    private void TakeReplies(FrameWriter writer, ref PooledBuffer json)
    {
        lock (_gate)
        {
            if (_echoEmpty)
            {
                _echoEmpty = false;
                json.Append("]"u8);
                writer.EndMessage(Opcode.Text);
                writer.BeginMessage().Append("["u8);
            }

            json.Append(_replies.Span);
            _replies.Release();
            if (_ackDue is not null)
            {
                protocol.Clock.Cancel(_ackDue);
                _ackDue = null;
            }
        }
    }

    private void StopWatchingSilence()
    {
        if (_silence is { } silence)
        {
            _silence = null;
            protocol.Clock.Cancel(silence);
        }
    }
}
