using Belfry.Contract;

namespace Belfry.SocketIo;

/// <summary>The HTTP requests of a connection that has no socket yet: one held GET at a time, and one POST.</summary>
#pragma warning disable CA1001 // The semaphore's wait handle, which is all that it would release, is never made.
internal sealed class Polling : IListed, IAlarmTarget
#pragma warning restore CA1001
{
    // A node that relays a poll lets go of it when its client leaves, but also when it stops. Then the next poll comes at once.
    private static readonly TimeSpan s_nextPollWithin = TimeSpan.FromSeconds(2);

    private readonly SemaphoreSlim _input = new(1);
    private readonly Alarm _alarm;
    private TaskCompletionSource? _wake;
    private ProbeSocket? _probe;
    private string? _pollStamp;
    private string? _postStamp;
    private bool _isPolling;
    private bool _isPosting;
    private volatile bool _isAwaitingPoll;

    public Polling(EngineConnection connection, string id) => (Connection, Id, _alarm) = (connection, id, new Alarm(this));

    public EngineConnection Connection { get; }

    public string Id { get; }

    public TimeSpan Expiry => Connection.Host.Pings.PingInterval + Connection.Host.Pings.PingTimeout;

    public long ListedUntil { get; set; }

    public bool IsPosting => Volatile.Read(ref _isPosting);

    /// <summary>Whether a socket has come for it.</summary>
    public bool IsUpgrading => _probe is not null;

    /// <summary>False once the connection has a socket, or has gone to another node.</summary>
    private bool IsInUse => Connection.Polling == this;

    private AlarmClock Clock => Connection.Host.Clock;

    public async Task<HttpAnswer> PollAsync(string? stamp, bool isRelayed, CancellationToken clientGone)
    {
        if (IsRepeat(stamp, ref _pollStamp) || Interlocked.Exchange(ref _isPolling, true))
        {
            Connection.Close(ConnectionEnd.BadRequest);
            return HttpAnswer.BadRequest;
        }

        try
        {
            _isAwaitingPoll = false;
            return await HoldAsync(isRelayed, clientGone) is { } body ? HttpAnswer.Of(body) : Goodbye(stamp);
        }
        finally
        {
            Volatile.Write(ref _isPolling, false);
        }
    }

    /// <param name="stamp">The <c>t</c> in its query.</param>
    /// <param name="body">Null for one that was too large to read.</param>
    /// <param name="isBinary">Whether it came as <c>application/octet-stream</c>.</param>
    /// <returns>Null if the connection is no longer here.</returns>
    public async Task<HttpAnswer?> PostAsync(string? stamp, byte[]? body, bool isBinary)
    {
        if ((IsInUse && IsRepeat(stamp, ref _postStamp)) || Interlocked.Exchange(ref _isPosting, true))
        {
            Connection.Close(ConnectionEnd.BadRequest);
            return HttpAnswer.BadRequest;
        }

        await _input.WaitAsync();
        try
        {
            return IsInUse ? await ReadAsync(body, isBinary) : null;
        }
        finally
        {
            Volatile.Write(ref _isPosting, false);
            _input.Release();
        }
    }

    /// <summary>Waits for the POST that is being handled, and holds back the next until <see cref="ResumeInput"/>.</summary>
    public Task PauseInputAsync() => _input.WaitAsync();

    public void ResumeInput() => _input.Release();

    public void Wake() => Volatile.Read(ref _wake)?.TrySetResult();

    /// <summary>False if another socket is being tried.</summary>
    public bool TryBeginUpgrade(ProbeSocket probe) => Interlocked.CompareExchange(ref _probe, probe, null) is null;

    public void GiveUpUpgrade(ProbeSocket probe) => Interlocked.CompareExchange(ref _probe, null, probe);

    public void OnClosed(ConnectionEnd end)
    {
        _probe?.Abandon();
        if (end.IsOrderly)
        {
            Clock.Set(_alarm, Clock.After(Connection.Host.Pings.PingTimeout));
            Wake();
        }
        else
        {
            Forget();
        }
    }

    /// <summary>Later requests no longer find it, and a held poll is answered.</summary>
    public void Forget()
    {
        Connection.Host.Polling.TryRemove(KeyValuePair.Create(Id, this));
        Clock.Cancel(_alarm);
        Wake();
    }

    void IAlarmTarget.OnAlarm(long now)
    {
        if (Connection.End is not null)
        {
            Forget();
        }
        else if (_isAwaitingPoll && !IsUpgrading && IsInUse)
        {
            Connection.Close(ConnectionEnd.Closed);
        }
    }

    // A browser or a proxy repeats a request whose connection broke, and the client never hears of it. The first poll's answer
    // would be lost in silence, and a POST handled twice. A stamp with no letter is a time, which two requests may well share.
    private static bool IsRepeat(string? stamp, ref string? last) => Interlocked.Exchange(ref last, stamp) == stamp && stamp?.Any(char.IsAsciiLetter) == true;

    private HttpAnswer Goodbye(string? stamp) => PythonClient.SentPoll(stamp) ? HttpAnswer.UnknownSession : HttpAnswer.Of(Only(EnginePacket.Close));

    /// <returns>Null if the client is to be told that the connection has ended.</returns>
    private async Task<byte[]?> HoldAsync(bool isRelayed, CancellationToken clientGone)
    {
        while (!clientGone.IsCancellationRequested)
        {
            // Set before looking, so that what is queued from now on is either seen or wakes it.
            var wake = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            Interlocked.Exchange(ref _wake, wake);

            // Read first: whatever was queued before the end is then taken ahead of the goodbye.
            var end = Connection.End;
            if (Answer(end) is { } body)
            {
                return body;
            }

            if (end is not null)
            {
                Forget();
                return null;
            }

            await wake.Task.WaitAsync(clientGone).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        if (isRelayed)
        {
            _isAwaitingPoll = true;
            Clock.Set(_alarm, Clock.After(s_nextPollWithin));
        }
        else if (!IsUpgrading && IsInUse)
        {
            Connection.Close(ConnectionEnd.Closed);
        }

        return Only(EnginePacket.Noop);
    }

    private byte[]? Answer(ConnectionEnd? end)
    {
        if (Connection.TakePoll() is { } packets)
        {
            return packets;
        }

        // A client does not finish its upgrade while it has a poll open, and one that has said goodbye needs no answer to that.
        return !IsInUse || end == ConnectionEnd.Closed || (end is null && _probe is { HasProbed: true }) ? Only(EnginePacket.Noop) : null;
    }

    private async Task<HttpAnswer> ReadAsync(byte[]? body, bool isBinary)
    {
        if (body is null)
        {
            var tooBig = Refusal.MessageTooBig(Connection.Host.Broker.Limits);
            Connection.Host.Broker.CountRefusal(tooBig);
            Connection.Close(ConnectionEnd.BadRequest);
            return HttpAnswer.Of(tooBig);
        }

        if (PollBody.Split(body, Connection.Version, isBinary) is not { } packets)
        {
            Connection.Close(ConnectionEnd.Broken("The body of a POST is malformed"));
            return HttpAnswer.BadRequest;
        }

        foreach (var (packet, isText) in packets)
        {
            await Connection.OnMessageAsync(packet, isText);
        }

        return Connection.End is { IsRecoverable: false } ? HttpAnswer.BadRequest : HttpAnswer.Ok;
    }

    private byte[] Only(byte packet) => PollBody.Of(Connection.Version, [packet]);
}
