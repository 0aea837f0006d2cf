using Belfry.Sessions;

namespace Belfry.Contract;

/// <summary>How a link carries a session.</summary>
internal enum LinkKind
{
    /// <summary>One request and its answer. The client's next may land on any node.</summary>
    Poll,

    /// <summary>Deliveries only, while requests come by polls.</summary>
    Stream,

    Socket,
}

/// <summary>One connection of a <see cref="ResumableSession"/>, by which its deliveries can go out. Any thread may call it.</summary>
internal interface ISessionLink
{
    LinkKind Kind { get; }

    /// <summary>One of <see cref="Transports"/>.</summary>
    string Transport => Kind switch { LinkKind.Socket => Transports.WebSocket, LinkKind.Stream => Transports.EventSource, _ => Transports.LongPolling };

    Caller Caller { get; }

    /// <summary>When its request arrived, as a <see cref="System.Diagnostics.Stopwatch"/> timestamp.</summary>
    long Began { get; }

    /// <summary>The lane that suits sessions which use this link, if it lasts long enough to have one.</summary>
    Lane? Lane { get; }

    /// <summary>There are deliveries to take, or another link has taken this one's place.</summary>
    void Wake();

    void OnSessionEnded(SessionEnd end);
}

/// <summary>A request that keeps its session alive, and whose answer is put off.</summary>
internal interface IHeldRequest
{
    ISessionLink Link { get; }

    /// <summary>It is to be answered now. The task never fails.</summary>
    ValueTask ReleaseAsync();
}

/// <summary>What any node of a cluster can find by its id: a resumable session, or a connection that carries several.</summary>
internal interface IListed
{
    /// <summary>A secret, in the form of <see cref="Session.NewId"/>.</summary>
    string Id { get; }

    /// <summary>How long it may go without a request.</summary>
    TimeSpan Expiry { get; }

    /// <summary>When its entry in the directory is due to be written again.</summary>
    long ListedUntil { get; set; }
}

/// <summary>What a door keeps for a session, on its way to another node.</summary>
/// <param name="Json">Whatever the door likes.</param>
/// <param name="Sent">Messages that have left the queue, and that the door may have to send again.</param>
internal sealed record DoorState(System.Text.Json.JsonElement Json, Message[] Sent);

/// <summary>What a door with resumable sessions gives for them to expire, and to be served on any node.</summary>
internal interface IResumableProtocol
{
    /// <summary>The door's name. It also names the requests between nodes, so it never changes.</summary>
    string Name { get; }

    /// <summary>How long a session lasts after the last request that keeps it alive.</summary>
    TimeSpan Expiry { get; }

    /// <summary>A session that is not open yet. Only one that comes from another node brings an id.</summary>
    ResumableSession Create(Caller caller, string? id = null);

    /// <summary>Its connections that have ids of their own, apart from those of their sessions.</summary>
    IEnumerable<IListed> Connections => [];

    /// <summary>Answers a request that another node has relayed. Once the client is gone, it takes no delivery.</summary>
    Task<byte[]> AnswerPollAsync(byte[] request, Caller caller, CancellationToken clientGone);
}
