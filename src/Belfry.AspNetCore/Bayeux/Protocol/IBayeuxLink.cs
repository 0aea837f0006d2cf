using Belfry.Access;
using Belfry.Publishing;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>Where a session's deliveries go out: a socket, an event stream or a held poll. Any thread may call it.</summary>
internal interface IOutlet
{
    /// <summary>There are deliveries to take, or another outlet has taken this one's place.</summary>
    void Wake();

    void OnSessionEnded(SessionEnd end);
}

/// <summary>What requests arrive on and replies go back on: a socket, or one HTTP exchange.</summary>
internal interface IBayeuxLink : IOutlet
{
    Caller Caller { get; }

    /// <summary>When its request arrived, as a <see cref="System.Diagnostics.Stopwatch"/> timestamp.</summary>
    long Began { get; }

    /// <summary>The lane that suits sessions which use this link, if it lasts long enough to have one.</summary>
    Lane? Lane { get; }

    /// <summary>Whether it carries one batch after another, so that one batch's publishes need not be stored before the next.</summary>
    bool IsLasting { get; }

    /// <summary>Whether it came by the TCP door, the only place where the connection type <c>tcp</c> is known.</summary>
    bool IsTcp { get; }

    /// <summary>Whether it is about to be closed, so that its client will send elsewhere whatever gets no reply.</summary>
    bool IsEnding { get; }

    /// <summary>Its publishes that are still being stored, with their replies.</summary>
    ref PublishWindow Window { get; }

    /// <summary>Queues one reply.</summary>
    void Send(in BayeuxReply reply);

    /// <summary>Queues one reply that is already JSON.</summary>
    void Send(ReadOnlySpan<byte> reply);

    /// <summary>A call has begun. Gives where its reply must be put, or null if that can be sent whenever it is ready.</summary>
    TaskCompletionSource<BayeuxReply>? AwaitReply();

    /// <summary>A connect that came on this link is about to be held.</summary>
    void OnConnect(HeldConnect connect);

    /// <summary>The connect is to be answered now. The task never fails.</summary>
    ValueTask ReleaseAsync(HeldConnect connect);
}

/// <summary>A <c>/meta/connect</c> that has not been answered yet.</summary>
/// <param name="Session">Its session.</param>
/// <param name="Link">Where it came from.</param>
/// <param name="Id">Its id, as it was written.</param>
/// <param name="Advice">What its reply will advise.</param>
internal sealed record HeldConnect(BayeuxSession Session, IBayeuxLink Link, byte[] Id, byte[] Advice)
{
    public BayeuxReply Reply => Session.End is { Cause: not (EndCause.Left or EndCause.Shutdown) } end
        ? new(BayeuxChannel.Connect, Id, null, Refusal.UnknownClient(Session.Id, end)) { Members = BayeuxAdvice.After(end) }
        : new(BayeuxChannel.Connect, Id, Session.Id, null) { Members = Advice };
}
