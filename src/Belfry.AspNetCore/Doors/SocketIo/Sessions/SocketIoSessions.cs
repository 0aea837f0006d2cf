using System.Collections.Concurrent;
using Belfry.Contract;
using Microsoft.Extensions.Options;

namespace Belfry.SocketIo;

/// <summary>Knows the namespaces, makes their sessions, and finds those by their secret id, which clients call the <c>pid</c>.</summary>
internal sealed class SocketIoSessions(IOptions<BelfryOptions> options, ResumableSessions sessions, EngineHost host) : IResumableProtocol
{
    private readonly ConcurrentDictionary<string, SocketIoNamespace> _namespaces = new(StringComparer.Ordinal)
    {
        [Packet.MainNamespace] = new(Packet.MainNamespace, null),
    };

    /// <summary>How long a session waits for the node that its connection has gone to.</summary>
    public static TimeSpan TimeToMove { get; } = TimeSpan.FromSeconds(15);

    public string Name => "socketio";

    /// <summary>How long a session is kept after a break, or null if it is not.</summary>
    public TimeSpan? Recovery { get; } = options.Value.SocketIo.Recovery is { Ticks: > 0 } recovery ? recovery : null;

    public TimeSpan Expiry => Recovery > TimeToMove ? Recovery.Value : TimeToMove;

    public LimitOptions Limits => host.Broker.Limits;

    public IEnumerable<SocketIoNamespace> Namespaces => _namespaces.Values;

    public bool HasApplications { get; private set; }

    /// <summary>Set when the route is mapped, because it needs these sessions itself. Until then this node has no connection to find.</summary>
    public ConnectionRouter? Router { get; set; }

    public IEnumerable<IListed> Connections => host.Polling.Values;

    public void AddNamespace(string name, IApplication application) => (_namespaces[name], HasApplications) = (new(name, application), true);

    public SocketIoNamespace? FindNamespace(string name) => _namespaces.GetValueOrDefault(name);

    public ResumableSession Create(Caller caller, string? id = null) => new SocketIoSession(sessions, this, caller, id);

    public SocketIoSession? Find(string id) => sessions.Find(id) as SocketIoSession is { Session.End: null } session ? session : null;

    public Task<byte[]> AnswerPollAsync(byte[] request, Caller caller, CancellationToken clientGone) =>
        Router?.AnswerRelayedAsync(request, clientGone) ?? Task.FromResult("null"u8.ToArray());
}
