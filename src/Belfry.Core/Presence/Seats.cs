using System.Threading.Channels;
using Belfry.Access;
using Belfry.Engines;
using Belfry.Events;
using Belfry.Messages;
using Belfry.Sessions;
using Belfry.Time;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Belfry.Presence;

/// <summary>
/// This node's share of presence. A member has one seat in a channel, held by all of its connected sessions, and keeps
/// it for the grace period after the last has gone. Changes are made one at a time by one task: announcing one takes
/// other sessions' locks, so it cannot be done by a session that holds its own.
/// </summary>
internal sealed partial class Seats(
    IOptions<BelfryOptions> options, RuleSet rules, IEngine engine, EventFeed events, AlarmClock clock, TimeProvider time, ILogger<Seats> logger)
    : IBrokerService
{
    private static readonly TimeSpan s_retryAfter = TimeSpan.FromMilliseconds(500);

    private readonly WebhookOptions _webhooks = options.Value.Webhooks;
    private readonly Channel<Func<Task>> _work = Channel.CreateUnbounded<Func<Task>>(new() { SingleReader = true });
    private readonly Dictionary<(string Channel, string User), Seat> _seats = [];
    private Task _running = Task.CompletedTask;
    private volatile bool _stopping;

    /// <summary>
    /// Told of each seat before its join is raised, and of its end after its leave: whatever prefix of that is stored,
    /// no member is left without a leave. Set before the start. It must only queue.
    /// </summary>
    public Action<string, Member, bool>? Ledger { get; set; }

    private bool TracksOccupancy =>
        _webhooks.Url is not null && _webhooks.Events.Any(type => type is BelfryEventType.Occupied or BelfryEventType.Vacated);

    public Task StartAsync(CancellationToken cancellationToken)
    {
        _running = Task.Run(RunAsync, CancellationToken.None);
        return Task.CompletedTask;
    }

    public async Task StopAsync(CancellationToken giveUp)
    {
        _stopping = true;
        _work.Writer.TryComplete();
        await _running.WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>Whose seat the session holds by subscribing to this, or null if nobody keeps track.</summary>
    public Member? MemberFor(Session session, string pattern) =>
        session.Caller.IsServer || Channels.ChannelName.IsPattern(pattern) ? null
        : rules.For(pattern)?.HasPresence == true ? Member.Of(session)
        : TracksOccupancy ? Member.Anybody
        : null;

    /// <summary>The session has subscribed, or has a connection again.</summary>
    public void Take(string channel, Member member, Session session) => Post(async () =>
    {
        if (_seats.TryGetValue((channel, member.User), out var seat))
        {
            seat.Holders++;
            seat.Away?.Remove(session);
            clock.Cancel(seat.Alarm);
            return;
        }

        _seats[(channel, member.User)] = new Seat(this, channel, member) { Holders = 1 };
        Ledger?.Invoke(channel, member, true);
        await AnnounceAsync(MessageKind.Join, channel, member, await RetryAsync(() => engine.Members.SeatAsync(channel, member)));
    });

    /// <summary>The session has lost its connection, and has the grace period to get another.</summary>
    public void StepAway(string channel, Member member, Session session)
    {
        var keepUntil = clock.After(_webhooks.LeaveGrace);
        Post(() =>
        {
            var seat = _seats[(channel, member.User)];
            seat.Holders--;
            (seat.Away ??= [])[session] = keepUntil;
            return VacateIfDueAsync(seat);
        });
    }

    /// <summary>The subscription has ended: for good, or with the grace period in which the member may be back on a new session.</summary>
    public void Release(string channel, Member member, Session session, bool wasAway, bool withGrace)
    {
        var keepUntil = clock.After(_webhooks.LeaveGrace);
        Post(async () =>
        {
            // A session that was away for longer than the grace has lost its seat already.
            if (_seats.TryGetValue((channel, member.User), out var seat) && (!wasAway || seat.Away?.Remove(session, out keepUntil) == true))
            {
                seat.Holders -= wasAway ? 0 : 1;
                seat.KeepUntil = Math.Max(seat.KeepUntil, withGrace ? keepUntil : 0);
                await VacateIfDueAsync(seat);
            }
        });
    }

    /// <summary>Seats, unannounced, a member that was there when the server last stopped. Unless it is back in time, it leaves.</summary>
    public void Restore(string channel, Member member) => Post(async () =>
    {
        var seat = new Seat(this, channel, member) { KeepUntil = clock.After(_webhooks.LeaveGrace) };
        if (_seats.TryAdd((channel, member.User), seat))
        {
            Ledger?.Invoke(channel, member, true);
            await RetryAsync(() => engine.Members.SeatAsync(channel, member));
            await VacateIfDueAsync(seat);
        }
    });

    /// <summary>Completes once every change asked for so far has been made.</summary>
    public Task SettleAsync()
    {
        var settled = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        return _work.Writer.TryWrite(() => Task.FromResult(settled.TrySetResult())) ? settled.Task : Task.CompletedTask;
    }

    public async Task<IReadOnlyList<Member>> MembersAsync(string channel)
    {
        await SettleAsync();
        return [.. (await engine.Members.ListAsync(channel)).Where(member => !member.IsAnybody)];
    }

    /// <summary>Makes the engine's seats for this node the same as the node's own, after the engine may have lost or regained some.</summary>
    /// <param name="listStored">Gives the seats that the engine has for this node.</param>
    public void Reconcile(Func<Task<List<(string Channel, Member Member)>>> listStored) => Post(async () =>
    {
        foreach (var (channel, member) in await RetryAsync(() => new ValueTask<List<(string, Member)>>(listStored())))
        {
            if (!_seats.ContainsKey((channel, member.User)))
            {
                await AnnounceAsync(MessageKind.Leave, channel, member, await RetryAsync(() => engine.Members.UnseatAsync(channel, member)));
            }
        }

        // Whoever was missing is announced again, since others may have been told that they left, or never of them at all.
        foreach (var seats in _seats.Values.Chunk(256))
        {
            var changes = await Task.WhenAll(seats.Select(seat => RetryAsync(() => engine.Members.SeatAsync(seat.Channel, seat.Member))));
            foreach (var (seat, change) in seats.Zip(changes))
            {
                await AnnounceAsync(MessageKind.Join, seat.Channel, seat.Member, change);
            }
        }
    });

    /// <summary>Tells subscribers and watchers of a change that the engine has made.</summary>
    public async Task AnnounceAsync(MessageKind kind, string channel, Member member, MemberChange change)
    {
        var joined = kind == MessageKind.Join;
        if (change.OfChannel && joined)
        {
            events.Raise(BelfryEventType.Occupied, null, channel);
        }

        if (change.OfMember && !member.IsAnybody)
        {
            events.Raise(joined ? BelfryEventType.Join : BelfryEventType.Leave, null, channel, member.Json, member.User);
            await RetryAsync(() => engine.PublishAsync(new Message(channel, member.Json) { Kind = kind }));
        }

        if (change.OfChannel && !joined)
        {
            events.Raise(BelfryEventType.Vacated, null, channel);
        }
    }

    private void Post(Func<Task> change) => _work.Writer.TryWrite(change);

    private async Task RunAsync()
    {
        await foreach (var change in _work.Reader.ReadAllAsync())
        {
            try
            {
                await change();
            }
            catch (Exception error) when (!_stopping)
            {
                LogFailed(error);
            }
            catch (Exception)
            {
                // The engine is going away, and the seats with it.
            }
        }
    }

    private async Task VacateIfDueAsync(Seat seat)
    {
        if (seat.Holders > 0 || _seats.GetValueOrDefault((seat.Channel, seat.Member.User)) != seat)
        {
            return;
        }

        var due = Math.Max(seat.KeepUntil, seat.Away?.Values.DefaultIfEmpty().Max() ?? 0);
        if (clock.Now < due)
        {
            clock.Set(seat.Alarm, due);
            return;
        }

        _seats.Remove((seat.Channel, seat.Member.User));
        clock.Cancel(seat.Alarm);
        var change = await RetryAsync(() => engine.Members.UnseatAsync(seat.Channel, seat.Member));
        await AnnounceAsync(MessageKind.Leave, seat.Channel, seat.Member, change);
        Ledger?.Invoke(seat.Channel, seat.Member, false);
    }

    // Giving up would leave a ghost, or a member whom nobody sees.
    private async Task<T> RetryAsync<T>(Func<ValueTask<T>> call)
    {
        while (true)
        {
            try
            {
                return await call();
            }
            catch (EngineException) when (!_stopping)
            {
                await Task.Delay(s_retryAfter, time);
            }
        }
    }

    [LoggerMessage(LogLevel.Error, "A change of presence failed.")]
    private partial void LogFailed(Exception error);

    private sealed class Seat(Seats seats, string channel, Member member) : IAlarmTarget
    {
        public string Channel => channel;

        public Member Member => member;

        public Alarm Alarm => field ??= new Alarm(this);

        /// <summary>How many connected sessions hold it.</summary>
        public int Holders { get; set; }

        /// <summary>The sessions that are between connections, and until when each keeps it.</summary>
        public Dictionary<Session, long>? Away { get; set; }

        /// <summary>Until when it is kept for sessions that have ended.</summary>
        public long KeepUntil { get; set; }

        public void OnAlarm(long now) => seats.Post(() => seats.VacateIfDueAsync(this));
    }
}
