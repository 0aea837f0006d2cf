namespace Belfry.SocketIo;

/// <summary>A client's time in a namespace from one connect to its disconnect. A session that is recovered has several.</summary>
/// <param name="connection">Where it began, or null if that was on another node.</param>
internal sealed class Visit(SocketIoConnection? connection)
{
    private static readonly AsyncLocal<Visit?> s_connecting = new();

    private CancellationTokenSource? _cancellation;
    private AwaitedAcks? _acks;
    private volatile bool _isDismissed;

    public SocketIoConnection? Connection => connection;

    /// <summary>The nodes that it has come from on which a handler has its token.</summary>
    public string[] TokenNodes { get; init; } = [];

    /// <summary>Whether a handler on this node has its token.</summary>
    public bool HasToken => Volatile.Read(ref _cancellation) is not null && !IsOver;

    /// <summary>Whether the application has let the client in, and so is owed its events and its disconnect.</summary>
    public bool IsAdmitted { get; set; }

    /// <summary>Whether the caller is its own connect handler, or something that this has started.</summary>
    public bool IsCallerConnecting => s_connecting.Value == this;

    /// <summary>Whether the application is sending the client away.</summary>
    public bool IsDismissed => _isDismissed;

    public bool IsOver => Volatile.Read(ref _cancellation) == CancelledSource.Instance;

    public bool AwaitsAck => Volatile.Read(ref _acks)?.IsEmpty == false;

    public CancellationToken Ended => LazyInitializer.EnsureInitialized(ref _cancellation, static () => new()).Token;

    /// <summary>Makes <see cref="IsCallerConnecting"/> true for the rest of the calling async method.</summary>
    public void BeginConnecting() => s_connecting.Value = this;

    /// <inheritdoc cref="AwaitedAcks.Expect"/>
    public Task<byte[]?> ExpectAck(long id)
    {
        var ack = LazyInitializer.EnsureInitialized(ref _acks).Expect(id);
        if (IsOver)
        {
            _acks.GiveUpAll();
        }

        return ack;
    }

    /// <inheritdoc cref="AwaitedAcks.Settle"/>
    public void SettleAck(long id, byte[]? arguments) => Volatile.Read(ref _acks)?.Settle(id, arguments);

    /// <summary>A client must not be able to stay by not answering, or because a handler waits for it to leave.</summary>
    public void Dismiss()
    {
        _isDismissed = true;
        End();
    }

    /// <summary>None of the token's callbacks runs on this thread.</summary>
    public void End() => _ = EndHere()?.CancelAsync();

    /// <summary>Ends it on this node, and gives the source of its token, if a handler has that, for the caller to cancel.</summary>
    public CancellationTokenSource? EndHere()
    {
        var token = Interlocked.Exchange(ref _cancellation, CancelledSource.Instance);
        Volatile.Read(ref _acks)?.GiveUpAll();
        return token == CancelledSource.Instance ? null : token;
    }
}
