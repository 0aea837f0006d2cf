using System.Buffers;
using System.Net;
using System.Threading.Channels;
using Belfry.Sessions;
using Belfry.Transport;
using Belfry.Transport.Native;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Http.Timeouts;

namespace Belfry.Http;

/// <summary>Makes responses that stay open.</summary>
internal sealed class StreamedResponses(TransportSettings settings, AlarmClock clock, NodeState state)
{
    public StreamedResponse For(HttpContext context) => new(context, settings, clock, state);
}

/// <summary>A response that stays open, and pulls from its source whenever it is woken and the client has room.</summary>
internal sealed partial class StreamedResponse(HttpContext context, TransportSettings settings, AlarmClock clock, NodeState state)
    : IAlarmTarget, IDisposable
{
    /// <summary>About how much a source should write between flushes.</summary>
    public const int EnoughBytes = 64 * 1024;

    private readonly Channel<bool> _signal = Channel.CreateBounded<bool>(1);
    private readonly CancellationTokenSource _giveUp = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted);
    private readonly Lock _gate = new();
    private readonly TcpSocket _tcp = TcpSocket.Of(context.Features);
    private ReadingProgress _progress;
    private Alarm? _alarm;
    private long _deadline;
    private volatile bool _ending;
    private bool _stalled;
    private bool _disposed;
    private bool _pingDue;

    /// <summary>Any thread may call this.</summary>
    public void Wake() => _signal.Writer.TryWrite(true);

    /// <inheritdoc cref="DeadLinks.Watch"/>
    public void WatchForDeadLink() => DeadLinks.Watch(context, settings.PingInterval, settings.PingTimeout);

    /// <summary>Ends the body after what is pending. A client has the ping timeout to take that, or longer while it reads.</summary>
    public void End()
    {
        lock (_gate)
        {
            if (_signal.Writer.TryComplete())
            {
                _ending = true;

                // At a stop the web server waits for every response, so a stalled one gets no longer than a socket does.
                var (usual, atStop) = (settings.PingTimeout, settings.ShutdownTimeout / 2);
                SetAlarm(clock.After(state.IsStopping && atStop < usual ? atStop : usual));
            }
        }
    }

    /// <summary>Runs it as server-sent events, with a comment line at every ping interval.</summary>
    /// <param name="opening">What the body starts with.</param>
    /// <param name="writePending">Writes some of what is waiting, and says whether there was any.</param>
    public Task RunEventStreamAsync(ReadOnlySpan<byte> opening, Func<IBufferWriter<byte>, bool> writePending)
    {
        SchedulePing(clock.After(settings.PingInterval));
        return RunAsync(ServerSentEvents.ContentType, opening.ToArray(), writePending);
    }

    /// <summary>Sends the headers and the opening at once, and after that only what the source writes.</summary>
    public async Task RunAsync(string contentType, byte[] opening, Func<IBufferWriter<byte>, bool> writePending)
    {
        context.Features.Get<IHttpResponseBodyFeature>()?.DisableBuffering();
        context.Features.Get<IHttpRequestTimeoutFeature>()?.DisableTimeout();
        context.Response.ContentType = contentType;

        // Without this nginx holds events back until its buffer is full.
        context.Response.Headers["X-Accel-Buffering"] = "no";
        _tcp.LimitUnsent();
        await context.Response.StartAsync();
        var body = context.Response.BodyWriter;
        body.Write(opening);
        try
        {
            for (var open = true; open;)
            {
                await body.FlushAsync(_giveUp.Token);
                open = await _signal.Reader.WaitToReadAsync(_giveUp.Token);
                _signal.Reader.TryRead(out _);
                if (Interlocked.Exchange(ref _pingDue, false))
                {
                    body.Write(":\r\n\r\n"u8);
                }

                while (!_giveUp.IsCancellationRequested && writePending(body))
                {
                    await body.FlushAsync(_giveUp.Token);
                    if (_ending)
                    {
                        NoteProgress();
                    }
                }
            }
        }
        catch (OperationCanceledException)
        {
            if (_stalled)
            {
                LogStalled(context.RequestServices.GetRequiredService<ILogger<StreamedResponse>>(), context.Connection.RemoteIpAddress);
            }

            context.Abort();
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _disposed = true;
            _giveUp.Dispose();
            if (_alarm is not null)
            {
                clock.Cancel(_alarm);
            }
        }
    }

    void IAlarmTarget.OnAlarm(long now)
    {
        lock (_gate)
        {
            if (_disposed || now < _deadline)
            {
                return;
            }

            if (_ending)
            {
                CutUnlessReading(now);
                return;
            }

            _pingDue = true;
            SchedulePing(AlarmClock.NextRepeat(_deadline, settings.PingInterval, now));
        }

        Wake();
    }

    [LoggerMessage(LogLevel.Information, "A stream to {Address} was cut: it was ending, and nothing was read within webSocket.pingTimeout.")]
    private static partial void LogStalled(ILogger logger, IPAddress? address);

    // TCP cannot show the progress of one HTTP/2 stream, and only Linux is asked.
    private void NoteProgress()
    {
        lock (_gate)
        {
            _progress.Note(clock.Now, settings);
        }
    }

    private void CutUnlessReading(long now)
    {
        var aliveUntil = state.IsStopping ? now : _progress.AliveUntil(_tcp, isBehind: false, now, settings);
        if (aliveUntil > now)
        {
            SetAlarm(aliveUntil);
            return;
        }

        _stalled = !state.IsStopping;
        _ = _giveUp.CancelAsync();
    }

    private void SchedulePing(long time)
    {
        lock (_gate)
        {
            if (!_ending)
            {
                SetAlarm(time);
            }
        }
    }

    private void SetAlarm(long time)
    {
        if (!_disposed)
        {
            clock.Set(_alarm ??= new Alarm(this), _deadline = time);
        }
    }
}
