using Belfry.Transport.Native;

namespace Belfry.Transport.WebSockets;

/// <summary>
/// The server's side of RFC 6455 without any I/O: messages, pings, and the closing handshake. A carrier feeds it bytes
/// and sends what it produces. One thread at a time may read, and one may write; the public members suit any thread.
/// </summary>
internal abstract class WebSocketConnection : IAlarmTarget
{
    private const int MostPendingPongs = 64;
    private const long Never = long.MaxValue;

    private static readonly CloseReason s_failed = new(CloseReason.ServerError, "The server failed to handle this connection");

    private readonly WebSocketHost _host;
    private readonly IWebSocketHandler _handler;
    private readonly Alarm _alarm;
    private readonly Lock _gate = new();
    private FrameParser _parser;
    private NumberedPings _numberedPings;
    private ReadingProgress _progress;
    private Queue<byte[]>? _pongs;
    private volatile CloseReason? _close;
    private volatile CloseReason? _answer;
    private volatile bool _pingDue;
    private volatile bool _awaitingAnswer;
    private volatile bool _handling;
    private bool _peerGone;
    private bool _framingLost;
    private bool _finished;
    private bool _handlerTold;
    private long _nextPing = Never;
    private long _answerBy = Never;

    protected WebSocketConnection(WebSocketHost host, IWebSocketHandler handler, bool deflate)
    {
        _host = host;
        _handler = handler;
        Deflate = deflate;
        _alarm = new Alarm(this);
    }

    /// <summary>The event loop that carries it, or null on the portable carrier.</summary>
    public abstract EventLoop? Loop { get; }

    protected abstract TcpSocket Tcp { get; }

    protected IWebSocketHandler Handler => _handler;

    protected bool Deflate { get; set; }

    protected virtual CloseReason? ParseError => _parser.Error;

    /// <summary>Whether the close frame has been produced, so that nothing may follow.</summary>
    protected bool CloseWritten { get; private set; }

    /// <summary>Whether the peer's close frame or the end of its stream has arrived.</summary>
    protected bool PeerClosed { get; private set; }

    /// <summary>Whether nothing more can be understood from the peer.</summary>
    protected bool InputEnded => PeerClosed || _framingLost;

    /// <summary>
    /// Whether the peer closed with pings still on their way to it. A pong that met a closed socket would be answered
    /// with a reset, which destroys what the peer has yet to read.
    /// </summary>
    protected bool PongsMayFollow { get; private set; }

    protected bool IsClosing => _close is not null;

    private long NextAlarm => Math.Min(_nextPing, _answerBy);

    /// <summary>Has <see cref="IWebSocketHandler.WritePending"/> called soon. Cheap when one is already due.</summary>
    public abstract void RequestFlush();

    /// <summary>Cuts the connection without a word.</summary>
    public abstract void Abort();

    /// <summary>Sends what is pending and then a close frame. The peer has the ping timeout to answer, or longer while it reads.</summary>
    public void Close(CloseReason reason)
    {
        lock (_gate)
        {
            if (_close is not null || _finished)
            {
                return;
            }

            _close = reason = _answer ?? reason;

            // A stop has a timeout of its own, which may allow longer for the last messages.
            var (usual, atStop) = (_host.Settings.PingTimeout, _host.Settings.ShutdownTimeout);
            (_nextPing, _answerBy) = (Never, _host.Clock.After(reason.Code == CloseReason.GoingAway && atStop > usual ? atStop : usual));
            SetAlarm();
        }

        RequestFlush();
    }

    /// <summary>
    /// For a handler whose own ping is overdue: when to look again, since the answer may be waiting unread or the peer may
    /// be working through a backlog. If that is not after <paramref name="now"/>, the peer has stopped.
    /// </summary>
    public long AliveUntil(long now)
    {
        lock (_gate)
        {
            return _handling && !_peerGone
                ? now + (long)_host.Settings.PingTimeout.TotalMilliseconds
                : _progress.AliveUntil(Tcp, _numberedPings.AreUnanswered, now, _host.Settings);
        }
    }

    void IAlarmTarget.OnAlarm(long now)
    {
        bool dead;
        lock (_gate)
        {
            if (now < NextAlarm || _finished)
            {
                return;
            }

            dead = IsOverdue(now);
            if (!dead)
            {
                PingIfDue(now);
                SetAlarm();
            }
        }

        if (dead)
        {
            _host.LogSilence(_handler.Peer, _close is { } close ? $"the close frame ({close.Code})" : "a ping");
            Abort();
        }
        else if (_pingDue)
        {
            RequestFlush();
        }
    }

    /// <summary>As <see cref="FrameParser.Next"/>. The TCP door has frames of its own.</summary>
    protected virtual Parsed Parse(scoped ref Span<byte> input, in FrameRules rules, out ReadOnlySpan<byte> payload) =>
        _parser.Next(ref input, rules, out payload);

    protected virtual void ReleaseParser() => _parser.Release();

    protected virtual void SetAlarm() => _host.Clock.Set(_alarm, NextAlarm);

    /// <summary>Has the carrier close once what was produced has been sent, with no closing handshake.</summary>
    protected void CloseAfterOutput() => CloseWritten = PeerClosed = true;

    /// <summary>The carrier calls this first.</summary>
    protected void Open()
    {
        Tcp.LimitUnsent();
        lock (_gate)
        {
            if (!_handler.HasOwnPings)
            {
                _nextPing = _host.Clock.After(_host.Settings.PingInterval);
                SetAlarm();
            }
        }

        try
        {
            _handler.OnOpen(this);
        }
        catch (Exception error)
        {
            CloseAsFailed(error);
        }

        _host.Add(this);
    }

    /// <summary>Consumes input, overwriting it.</summary>
    /// <returns>
    /// Null if all was consumed. Otherwise the handler is busy: await the task, which never fails, and then call again
    /// with what is left, even if that is nothing.
    /// </returns>
    protected Task? Receive(ref Span<byte> input)
    {
        _awaitingAnswer = false;
        _handling = false;
        var rules = _host.Rules(Deflate);
        while (!InputEnded)
        {
            var found = Parse(ref input, rules, out var payload);
            switch (found)
            {
                case Parsed.NeedMore:
                    return null;
                case Parsed.Text or Parsed.Binary when _close is null && Handle(payload, found == Parsed.Text) is { } busy:
                    return busy;
                case Parsed.Ping:
                    QueuePong(payload.ToArray());
                    break;
                case Parsed.Pong when _numberedPings.TakeAnswer(payload):
                    NoteProgress();
                    break;
                case Parsed.Close:
                    var answer = CloseReason.AnswerTo(payload);
                    EndInput(answer, answer with { Text = System.Text.Encoding.UTF8.GetString(payload[Math.Min(2, payload.Length)..]) });
                    break;
                case Parsed.BadMessage or Parsed.BadFrame:
                    _framingLost = found == Parsed.BadFrame;
                    CloseInAnswer(ParseError!, null);
                    break;
            }
        }

        input = default;
        return null;
    }

    /// <summary>The peer has shut its side without a close frame. It may still be reading, so its replies go out.</summary>
    protected void ReceiveEnd() => EndInput(new CloseReason(CloseReason.Normal), null);

    /// <summary>Nothing more can be sent. What the peer sent before is still handled, unless the handler stays busy for the ping timeout.</summary>
    protected void LosePeer()
    {
        lock (_gate)
        {
            (_peerGone, _awaitingAnswer, _answerBy) = (true, true, _host.Clock.After(_host.Settings.PingTimeout));
            SetAlarm();
        }
    }

    /// <summary>Writes what is due into an empty writer. If that leaves it full, there may be more.</summary>
    protected virtual void Produce(FrameWriter writer)
    {
        if (CloseWritten)
        {
            return;
        }

        // Read first: whatever was queued before the close was asked for is then written ahead of it.
        var close = _close;
        writer.Compress = Deflate;
        if (_pingDue || _pongs is not null)
        {
            WriteControlFrames(writer);
        }

        _handler.WritePending(writer);
        if (!InputEnded)
        {
            _numberedPings.WriteIfDue(writer);
        }

        if (close is not null && !writer.IsFull)
        {
            close.WriteTo(writer);
            CloseWritten = true;
            TellHandler(null);
        }
    }

    /// <summary>The carrier calls this last, when it will read and write no more.</summary>
    protected virtual void Finish()
    {
        lock (_gate)
        {
            _finished = true;
            _host.Clock.Cancel(_alarm);
        }

        ReleaseParser();
        TellHandler(null);
        _host.Remove(this);
    }

    private Task? Handle(ReadOnlySpan<byte> payload, bool isText)
    {
        _handling = true;
        ValueTask handled;
        try
        {
            handled = _handler.OnMessageAsync(payload, isText);
        }
        catch (Exception error)
        {
            handled = ValueTask.FromException(error);
        }

        if (handled.IsCompletedSuccessfully)
        {
            handled.GetAwaiter().GetResult();
            _handling = false;
            return null;
        }

        return AwaitHandlerAsync(handled);
    }

    private async Task AwaitHandlerAsync(ValueTask handled)
    {
        try
        {
            await handled;
        }
        catch (Exception error)
        {
            CloseAsFailed(error);
        }
    }

    private void CloseAsFailed(Exception error)
    {
        _host.LogFailure(error);
        Close(s_failed);
    }

    private void EndInput(CloseReason answer, CloseReason? fromPeer)
    {
        PongsMayFollow = fromPeer is not null && !CloseWritten && _numberedPings.AreUnanswered;
        PeerClosed = true;
        CloseInAnswer(answer, fromPeer);
    }

    private void CloseInAnswer(CloseReason answer, CloseReason? fromPeer)
    {
        // The handler hears first, and may then ask for a close itself. That must not hide what was wrong from the peer.
        _answer = answer;
        TellHandler(fromPeer);
        Close(answer);
        RequestFlush();
    }

    private void TellHandler(CloseReason? fromPeer)
    {
        try
        {
            if (!Interlocked.Exchange(ref _handlerTold, true))
            {
                _handler.OnClosing(fromPeer);
            }
        }
        catch (Exception error)
        {
            // This is also how a loop cleans up after a failure, where a second one would end the process.
            _host.LogFailure(error);
        }
    }

    private void QueuePong(byte[] payload)
    {
        lock (_gate)
        {
            // A peer that pings and never reads is owed only its latest pongs (RFC 6455 section 5.5.3).
            if ((_pongs ??= []).Count == MostPendingPongs)
            {
                _pongs.Dequeue();
            }

            _pongs.Enqueue(payload);
        }

        RequestFlush();
    }

    private void WriteControlFrames(FrameWriter writer)
    {
        lock (_gate)
        {
            while (_pongs?.TryDequeue(out var pong) == true)
            {
                writer.Write(Opcode.Pong, pong);
            }

            if (_pingDue)
            {
                writer.Write(Opcode.Ping, []);
            }

            (_pongs, _pingDue) = (null, false);
        }
    }

    private void NoteProgress()
    {
        lock (_gate)
        {
            _progress.Note(_host.Clock.Now, _host.Settings);
        }
    }

    private bool IsOverdue(long now)
    {
        // While a message is being handled nothing is read, so an answer may be waiting unseen. The two flags are
        // read in the opposite order to that in which Receive clears them, or a handler just ending would be cut.
        if (_close is null && ((_handling && !_peerGone) || !_awaitingAnswer))
        {
            _answerBy = Never;
        }
        else if (now >= _answerBy)
        {
            _answerBy = _progress.AliveUntil(Tcp, _numberedPings.AreUnanswered, now, _host.Settings);
        }

        return now >= _answerBy;
    }

    // Pings keep their interval even while one is unanswered, since they also keep proxies from closing an idle socket.
    private void PingIfDue(long now)
    {
        if (now < _nextPing)
        {
            return;
        }

        var options = _host.Settings;
        (_pingDue, _nextPing) = (true, AlarmClock.NextRepeat(_nextPing, options.PingInterval, now));
        if (_answerBy == Never)
        {
            (_awaitingAnswer, _answerBy) = (true, now + (long)options.PingTimeout.TotalMilliseconds);
        }
    }
}
