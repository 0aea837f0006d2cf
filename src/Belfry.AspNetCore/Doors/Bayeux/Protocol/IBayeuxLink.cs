using Belfry.Contract;
using Belfry.Publishing;

namespace Belfry.Bayeux;

/// <summary>What requests arrive on and replies go back on: a socket, or one HTTP exchange.</summary>
internal interface IBayeuxLink : ISessionLink
{
    /// <summary>Whether it came by the TCP door, the only place where the connection type <c>tcp</c> is known.</summary>
    bool IsTcp { get; }

    /// <summary>Whether it is about to be closed, so that its client will send elsewhere whatever gets no reply.</summary>
    bool IsEnding { get; }

    /// <summary>For a poll: cancelled once its client has gone.</summary>
    CancellationToken ClientGone => default;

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
/// <param name="Owner">Its session.</param>
/// <param name="Link">Where it came from.</param>
/// <param name="Id">Its id, as it was written.</param>
/// <param name="Advice">What its reply will advise.</param>
internal sealed record HeldConnect(BayeuxSession Owner, IBayeuxLink Link, byte[] Id, byte[] Advice) : IHeldRequest
{
    public BayeuxReply Reply => Owner.Session.End is { Cause: not (EndCause.Left or EndCause.Shutdown) } end
        ? new(BayeuxChannel.Connect, Id, null, Refusal.UnknownClient(Owner.Session.Id, end)) { Members = BayeuxAdvice.After(end) }
        : new(BayeuxChannel.Connect, Id, Owner.Session.Id, null) { Members = Advice };

    ISessionLink IHeldRequest.Link => Link;

    public ValueTask ReleaseAsync() => Link.ReleaseAsync(this);
}
