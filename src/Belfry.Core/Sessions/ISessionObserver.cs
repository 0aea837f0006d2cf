namespace Belfry.Sessions;

/// <summary>A feature that watches every session. It is called under locks, so it must only queue.</summary>
internal interface ISessionObserver
{
    void OnOpened(Session session) { }

    void OnSubscribed(Session session, Subscription subscription);

    /// <summary>If the session has an end, it is that which ends the subscription.</summary>
    void OnUnsubscribed(Session session, Subscription subscription);

    void OnAwayChanged(Session session) { }

    void OnEnded(Session session) { }
}

/// <summary>What a feature keeps for one session, which knows no more of it than this.</summary>
internal interface ISessionAttachment
{
    /// <summary>Called before the session's door is told. One that is attached after the end is never told.</summary>
    void OnSessionEnded() { }
}
