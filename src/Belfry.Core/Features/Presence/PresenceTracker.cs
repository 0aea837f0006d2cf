using System.Threading.Channels;
using Belfry.Engines;
using Belfry.Sessions;
using Microsoft.Extensions.Options;

namespace Belfry.Presence;

/// <summary>
/// This node's share of presence. A member has one membership in a channel, held by all of its connected sessions, and keeps
/// it for the grace period after the last has gone. One task decides every change, and hands it to the <see cref="PresenceWriter"/>:
/// announcing one takes other sessions' locks, so it cannot be done by a session that holds its own.
/// </summary>
internal sealed class PresenceTracker(IOptions<BelfryOptions> options, RuleSet rules, IEngine engine, PresenceWriter writer, AlarmClock clock)
    : IBrokerService
{
    private readonly WebhookOptions _webhooks = options.Value.Webhooks;
    private readonly Channel<Func<Task>> _changes = Channel.CreateUnbounded<Func<Task>>(new() { SingleReader = true });
    private readonly Dictionary<(string Channel, string User), Membership> _memberships = [];
    private readonly bool _anyHasPresence = options.Value.Channels.Any(rule => rule.Presence);
    private Task _running = Task.CompletedTask;

    /// <summary>Whether any channel's members are tracked.</summary>
    public bool IsInUse => _anyHasPresence || TracksOccupancy;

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
        _changes.Writer.TryComplete();
        await _running.WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>The member that the session stands for if it subscribes to this, or null if nobody keeps track.</summary>
    public Member? MemberFor(Session session, string pattern)
    {
        if (session.Caller.IsServer || ChannelName.IsPattern(pattern) || ChannelName.IsOwn(pattern))
        {
            return null;
        }

        if (rules.For(pattern)?.HasPresence == true)
        {
            return Member.Of(session);
        }

        return TracksOccupancy ? Member.Anybody : null;
    }

    /// <summary>The session has subscribed, or has a connection again.</summary>
    public void Join(string channel, Member member, Session session) => Post(() =>
    {
        if (_memberships.TryGetValue((channel, member.User), out var membership))
        {
            membership.Holders++;
            membership.Away?.Remove(session);
            clock.Cancel(membership.Alarm);
            return;
        }

        _memberships[(channel, member.User)] = new Membership(this, channel, member) { Holders = 1 };
        writer.Change(channel, new PresenceUpdate(member, IsPresent: true));
    });

    /// <summary>The session has lost its connection, and has the grace period to get another.</summary>
    public void StepAway(string channel, Member member, Session session)
    {
        var keepUntil = clock.After(_webhooks.LeaveGrace);
        Post(() =>
        {
            var membership = _memberships[(channel, member.User)];
            membership.Holders--;
            (membership.Away ??= [])[session] = keepUntil;
            EndIfDue(membership);
        });
    }

    /// <summary>The subscription has ended: for good, or with the grace period in which the member may be back on a new session.</summary>
    public void Leave(string channel, Member member, Session session, bool wasAway, bool withGrace)
    {
        var keepUntil = clock.After(_webhooks.LeaveGrace);
        Post(() =>
        {
            // A session that was away for longer than the grace has lost its membership already.
            if (_memberships.TryGetValue((channel, member.User), out var membership) && (!wasAway || membership.Away?.Remove(session, out keepUntil) == true))
            {
                membership.Holders -= wasAway ? 0 : 1;
                membership.KeepUntil = Math.Max(membership.KeepUntil, withGrace ? keepUntil : 0);
                EndIfDue(membership);
            }
        });
    }

    /// <summary>Lists, unannounced, a member that was there when the server last stopped. Unless it is back in time, it leaves.</summary>
    public void Restore(string channel, Member member) => Post(() =>
    {
        var membership = new Membership(this, channel, member) { KeepUntil = clock.After(_webhooks.LeaveGrace) };
        if (_memberships.TryAdd((channel, member.User), membership))
        {
            writer.Restore(channel, member);
            EndIfDue(membership);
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

    /// <summary>Makes the engine's memberships for this node the same as the node's own, after the engine may have lost or regained some.</summary>
    /// <param name="listStored">Gives the memberships that the engine has for this node.</param>
    public void Reconcile(Func<Task<List<(string Channel, Member Member)>>> listStored) => _changes.Writer.TryWrite(async () =>
    {
        foreach (var (channel, member) in await writer.RetryAsync(() => new ValueTask<List<(string, Member)>>(listStored())))
        {
            if (!_memberships.ContainsKey((channel, member.User)))
            {
                writer.Repair(channel, new PresenceUpdate(member, IsPresent: false));
            }
        }

        // Whoever was missing is announced again, since others may have been told that they left, or never of them at all.
        foreach (var membership in _memberships.Values)
        {
            writer.Repair(membership.Channel, new PresenceUpdate(membership.Member, IsPresent: true));
        }
    });

    private bool Post(Action change) => _changes.Writer.TryWrite(() =>
    {
        change();
        return Task.CompletedTask;
    });

    private async Task RunAsync()
    {
        await foreach (var change in _changes.Reader.ReadAllAsync())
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

    private void EndIfDue(Membership membership)
    {
        if (membership.Holders > 0 || _memberships.GetValueOrDefault((membership.Channel, membership.Member.User)) != membership)
        {
            return;
        }

        var due = Math.Max(membership.KeepUntil, membership.Away?.Values.DefaultIfEmpty().Max() ?? 0);
        if (clock.Now < due)
        {
            clock.Set(membership.Alarm, due);
            return;
        }

        _memberships.Remove((membership.Channel, membership.Member.User));
        clock.Cancel(membership.Alarm);
        writer.Change(membership.Channel, new PresenceUpdate(membership.Member, IsPresent: false));
    }

    private sealed class Membership(PresenceTracker presence, string channel, Member member) : IAlarmTarget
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

        public void OnAlarm(long now) => presence.Post(() => presence.EndIfDue(this));
    }
}
