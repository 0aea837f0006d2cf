using System.Threading.Channels;
using Belfry.Access;
using Belfry.Engines;
using Belfry.Sessions;
using Belfry.Time;
using Microsoft.Extensions.Options;

namespace Belfry.Presence;

/// <summary>
/// This node's share of presence. A member has one seat in a channel, held by all of its connected sessions, and keeps
/// it for the grace period after the last has gone. One task decides every change, and hands it to the <see cref="SeatWriter"/>:
/// announcing one takes other sessions' locks, so it cannot be done by a session that holds its own.
/// </summary>
internal sealed class Seats(IOptions<BelfryOptions> options, RuleSet rules, IEngine engine, SeatWriter writer, AlarmClock clock)
    : IBrokerService
{
    private readonly WebhookOptions _webhooks = options.Value.Webhooks;
    private readonly Channel<Func<Task>> _work = Channel.CreateUnbounded<Func<Task>>(new() { SingleReader = true });
    private readonly Dictionary<(string Channel, string User), Seat> _seats = [];
    private Task _running = Task.CompletedTask;

    private bool TracksOccupancy =>
        _webhooks.Url is not null && _webhooks.Events.Any(type => type is BelfryEventType.Occupied or BelfryEventType.Vacated);

    public Task StartAsync(CancellationToken cancellationToken)
    {
        _running = Task.Run(RunAsync, CancellationToken.None);
        return Task.CompletedTask;
    }

    public async Task StopAsync(CancellationToken giveUp)
    {
        writer.BeginStopping();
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
    public void Take(string channel, Member member, Session session) => Post(() =>
    {
        if (_seats.TryGetValue((channel, member.User), out var seat))
        {
            seat.Holders++;
            seat.Away?.Remove(session);
            clock.Cancel(seat.Alarm);
            return;
        }

        _seats[(channel, member.User)] = new Seat(this, channel, member) { Holders = 1 };
        writer.Change(channel, new SeatChange(member, IsSeated: true));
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
            VacateIfDue(seat);
        });
    }

    /// <summary>The subscription has ended: for good, or with the grace period in which the member may be back on a new session.</summary>
    public void Release(string channel, Member member, Session session, bool wasAway, bool withGrace)
    {
        var keepUntil = clock.After(_webhooks.LeaveGrace);
        Post(() =>
        {
            // A session that was away for longer than the grace has lost its seat already.
            if (_seats.TryGetValue((channel, member.User), out var seat) && (!wasAway || seat.Away?.Remove(session, out keepUntil) == true))
            {
                seat.Holders -= wasAway ? 0 : 1;
                seat.KeepUntil = Math.Max(seat.KeepUntil, withGrace ? keepUntil : 0);
                VacateIfDue(seat);
            }
        });
    }

    /// <summary>Seats, unannounced, a member that was there when the server last stopped. Unless it is back in time, it leaves.</summary>
    public void Restore(string channel, Member member) => Post(() =>
    {
        var seat = new Seat(this, channel, member) { KeepUntil = clock.After(_webhooks.LeaveGrace) };
        if (_seats.TryAdd((channel, member.User), seat))
        {
            writer.Restore(channel, member);
            VacateIfDue(seat);
        }
    });

    /// <summary>Completes once every change of the channel asked for so far has been made.</summary>
    public Task SettleAsync(string channel)
    {
        var settled = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        return Post(() => writer.Settle(rules.Spellings.Canonical(channel), settled)) ? settled.Task : Task.CompletedTask;
    }

    public async Task<IReadOnlyList<Member>> MembersAsync(string channel)
    {
        await SettleAsync(channel);
        return [.. (await engine.Members.ListAsync(rules.Spellings.Canonical(channel))).Where(member => !member.IsAnybody)];
    }

    /// <summary>Makes the engine's seats for this node the same as the node's own, after the engine may have lost or regained some.</summary>
    /// <param name="listStored">Gives the seats that the engine has for this node.</param>
    public void Reconcile(Func<Task<List<(string Channel, Member Member)>>> listStored) => _work.Writer.TryWrite(async () =>
    {
        foreach (var (channel, member) in await writer.RetryAsync(() => new ValueTask<List<(string, Member)>>(listStored())))
        {
            if (!_seats.ContainsKey((channel, member.User)))
            {
                writer.Repair(channel, new SeatChange(member, IsSeated: false));
            }
        }

        // Whoever was missing is announced again, since others may have been told that they left, or never of them at all.
        foreach (var seat in _seats.Values)
        {
            writer.Repair(seat.Channel, new SeatChange(seat.Member, IsSeated: true));
        }
    });

    private bool Post(Action change) => _work.Writer.TryWrite(() =>
    {
        change();
        return Task.CompletedTask;
    });

    private async Task RunAsync()
    {
        await foreach (var change in _work.Reader.ReadAllAsync())
        {
            try
            {
                await change();
            }
            catch (Exception error)
            {
                writer.ReportFailure(error);
            }
        }

        await writer.SettleAllAsync();
    }

    private void VacateIfDue(Seat seat)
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
        writer.Change(seat.Channel, new SeatChange(seat.Member, IsSeated: false));
    }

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

        public void OnAlarm(long now) => seats.Post(() => seats.VacateIfDue(this));
    }
}
