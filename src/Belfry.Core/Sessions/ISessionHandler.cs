namespace Belfry.Sessions;

/// <summary>A door's side of one session. It is called on any thread, event loops included, so it must only signal.</summary>
internal interface ISessionHandler
{
    /// <inheritdoc cref="ISessionInfo.Door"/>
    string Door { get; }

    /// <summary>What carries it just now, for the operator: one of <see cref="Transports"/>, or null between connections.</summary>
    string? Transport => null;

    /// <summary>Whether the session goes on when its connection breaks.</summary>
    bool OutlivesConnections => false;

    /// <summary>Whether the session's public id names <see cref="ChannelName.IsOwn">channels that it alone hears</see>.</summary>
    bool HasOwnChannels => false;

    /// <summary>
    /// Whether the client hands each message to listeners by the channel's name. It then needs a copy under each spelling
    /// that it has asked for. To any other client that would be a repeat.
    /// </summary>
    bool SortsByName => false;

    /// <summary>Whether the client can be sent a message with this name.</summary>
    bool CanCarry(string channel) => true;

    /// <summary>There is something to take. It is not called again until <see cref="Session.Take"/> has given null.</summary>
    void OnDeliveries();

    /// <summary>Queued messages have been discarded for newer ones. The session's lock is held, so it may only take note.</summary>
    void OnSkipped() { }

    /// <summary>Completes when no reply that bypasses the session's queue is in an outgoing hook. A stop waits for that.</summary>
    Task SettleRepliesAsync(CancellationToken giveUp) => Task.CompletedTask;

    /// <summary>Called once.</summary>
    void OnEnded(SessionEnd end);
}
