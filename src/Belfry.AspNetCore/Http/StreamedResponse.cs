using System.Net;
using Belfry.Sessions;
using Belfry.Transport;
using Belfry.Transport.Native;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Http.Timeouts;

namespace Belfry.Http;

/// <summary>Makes responses that stay open.</summary>
internal sealed class StreamedResponses(WebSocketHost host, Lanes lanes, NodeState state, ILogger<StreamedResponse> logger)
{
    public StreamedResponse Create() => new(host, lanes, state, logger);
}

/// <summary>
/// A response that stays open, and pulls from its source whenever it is woken and the client has room. It keeps the pings
/// and the deadline for either carrier: an event loop where one can take it over, and otherwise the web server.
/// </summary>
internal sealed partial class StreamedResponse(WebSocketHost host, Lanes lanes, NodeState state, ILogger logger) : IResponseHandler, IAlarmTarget
{
    /// <summary>About how much a source should write at a time.</summary>
    public const int EnoughBytes = 64 * 1024;

    private readonly Lock _gate = new();
    private IResponseSource? _source;
    private volatile PortableResponse? _portable;
    private volatile NativeResponse? _native;
    private IPAddress? _address;
    private TcpSocket _tcp;
    private ReadingProgress _progress;
    private Alarm? _alarm;
    private long _deadline;
    private volatile bool _ending;
    private volatile bool _pingDue;
    private bool _isCut;
    private bool _closed;

    private TransportSettings Settings => host.Settings;

    private AlarmClock Clock => host.Clock;

    /// <summary>Any thread may call this.</summary>
    public void Wake()
    {
        _native?.RequestFlush();
        _portable?.Wake();
    }

    /// <inheritdoc cref="DeadLinks.Watch"/>
    public void WatchForDeadLink(HttpContext context) => DeadLinks.Watch(context, Settings.PingInterval, Settings.PingTimeout);

    /// <summary>Ends the body after what is pending. A client has the ping timeout to take that, or longer while it reads.</summary>
    public void End()
    {
        lock (_gate)
        {
            if (_ending)
            {
                return;
            }

            _ending = true;
            SetEndingAlarm();
        }

        Wake();
    }

    /// <summary>As <see cref="RunAsync"/>, for server-sent events, with a comment line at every ping interval.</summary>
    public Task RunEventStreamAsync(HttpContext context, IResponseSource source, ReadOnlySpan<byte> opening) =>
        CarryAsync(context, source, ServerSentEvents.ContentType, opening.ToArray(), pings: true);

    /// <summary>
    /// Sends the headers at once, and after that only what the source writes. If an event loop takes the response over,
    /// this returns then, and the response lives on without its request.
    /// </summary>
    public Task RunAsync(HttpContext context, IResponseSource source, string contentType) => CarryAsync(context, source, contentType, [], pings: false);

    public BodyState WritePending(ref PooledBuffer body, int enough)
    {
        // Read first: all that was queued before the end is then written ahead of it.
        var ending = _ending;
        if (_pingDue)
        {
            _pingDue = false;
            body.Append(":\r\n\r\n"u8);
        }

        while (body.Length < enough)
        {
            if (!_source!.WritePending(ref body))
            {
                return !ending ? BodyState.Open : _source.IsBroken ? BodyState.Broken : BodyState.Whole;
            }
        }

        return BodyState.Open;
    }

    /// <summary>The web server has taken more. TCP cannot show the progress of one HTTP/2 stream, and only Linux is asked.</summary>
    public void NoteProgress()
    {
        if (!_ending)
        {
            return;
        }

        lock (_gate)
        {
            _progress.Note(Clock.Now, Settings);
        }
    }

    public void OnClosed()
    {
        lock (_gate)
        {
            (_closed, _portable) = (true, null);
            if (_alarm is not null)
            {
                Clock.Cancel(_alarm);
            }
        }

        _source!.OnClosed();
    }

    void IResponseHandler.OnOpen(NativeResponse response)
    {
        lock (_gate)
        {
            (_native, _portable) = (response, null);
            if (_isCut)
            {
                response.Abort();
            }
        }

        _source!.OnOpen(lanes.For(response.Loop));
    }

    void IAlarmTarget.OnAlarm(long now)
    {
        lock (_gate)
        {
            if (_closed || now < _deadline)
            {
                return;
            }

            if (_ending)
            {
                CutUnlessReading(now);
                return;
            }

            _pingDue = true;
            SetAlarm(AlarmClock.NextRepeat(_deadline, Settings.PingInterval, now));
        }

        Wake();
    }

    [LoggerMessage(LogLevel.Information, "A stream to {Address} was cut: it was ending, and nothing was read within webSocket.pingTimeout.")]
    private static partial void LogStalled(ILogger logger, IPAddress? address);

    // A proxy heeds only "Connection: close", and without it would lose the next request that it sent on this connection.
    // But Node's fetch then takes a body that breaks off for a whole one, so clients that speak of keep-alive are told in those terms.
    private static void ForbidReuse(HttpContext context)
    {
        var asksToKeep = string.Equals(context.Request.Headers.Connection, "keep-alive", StringComparison.OrdinalIgnoreCase);
        if (asksToKeep && !ThisMachine.WasForwarded(context.Request))
        {
            context.Response.Headers.KeepAlive = "timeout=0";
        }
        else
        {
            context.Response.Headers.Connection = "close";
        }
    }

    private async Task CarryAsync(HttpContext context, IResponseSource source, string contentType, byte[] opening, bool pings)
    {
        using var portable = new PortableResponse(context);
        Begin(context, source, portable, pings);
        try
        {
            SetHeaders(context, contentType);
            await portable.StartAsync(opening);
            if (!source.SuitsLoops || !await NativeResponse.TryTakeOverAsync(context, host, this))
            {
                _tcp.LimitUnsent();
                source.OnOpen(lanes.For(null));
                await portable.SendBodyAsync(this);
            }
        }
        catch (OperationCanceledException)
        {
            context.Abort();
        }
        finally
        {
            if (_native is null)
            {
                OnClosed();
            }
        }
    }

    private void Begin(HttpContext context, IResponseSource source, PortableResponse portable, bool pings)
    {
        lock (_gate)
        {
            (_source, _portable, _tcp, _address) = (source, portable, TcpSocket.Of(context.Features), context.Connection.RemoteIpAddress);
            if (_ending)
            {
                SetEndingAlarm();
            }
            else if (pings)
            {
                SetAlarm(Clock.After(Settings.PingInterval));
            }
        }
    }

    private void SetHeaders(HttpContext context, string contentType)
    {
        context.Features.Get<IHttpResponseBodyFeature>()?.DisableBuffering();
        context.Features.Get<IHttpRequestTimeoutFeature>()?.DisableTimeout();
        context.Response.ContentType = contentType;

        // Without this nginx holds events back until its buffer is full.
        context.Response.Headers["X-Accel-Buffering"] = "no";
        if (_source!.SuitsLoops && NativeResponse.CanTakeOver(context, host))
        {
            ForbidReuse(context);
        }
    }

    private void CutUnlessReading(long now)
    {
        // An event loop closes the connection as soon as all is sent, so a response that it still has is behind.
        var aliveUntil = state.IsStopping ? now : _progress.AliveUntil(_tcp, isBehind: _native is not null, now, Settings);
        if (aliveUntil > now)
        {
            SetAlarm(aliveUntil);
            return;
        }

        if (!state.IsStopping)
        {
            LogStalled(logger, _address);
        }

        _isCut = true;
        _native?.Abort();
        _portable?.GiveUp();
    }

    // A stop waits for every response, so a stalled one gets no longer than a socket does.
    private void SetEndingAlarm()
    {
        var (usual, atStop) = (Settings.PingTimeout, Settings.ShutdownTimeout / 2);
        SetAlarm(Clock.After(state.IsStopping && atStop < usual ? atStop : usual));
    }

    // A request that is refused ends its session too, but has no open response to watch.
    private void SetAlarm(long time)
    {
        if (_source is not null && !_closed)
        {
            Clock.Set(_alarm ??= new Alarm(this), _deadline = time);
        }
    }
}
