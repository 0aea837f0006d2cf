using System.Collections.Concurrent;
using Belfry.Contract;
using Belfry.Sessions;
using Microsoft.AspNetCore.Http.Json;
using Microsoft.Extensions.Options;

namespace Belfry.SocketIo;

/// <summary>What the applications of all namespaces use.</summary>
internal sealed partial class AppHost(
    IOptions<BelfryOptions> options, IOptions<JsonOptions> json, BrokerApi broker, ClientDirectory directory, NodeState state, TimeProvider time,
    ILogger<AppHost> logger)
{
    private readonly ConcurrentDictionary<string, NamespaceRooms> _rooms = new(StringComparer.Ordinal);
    private bool _hasWarned;

    public BrokerApi Broker => broker;

    public ClientDirectory Directory => directory;

    public TimeProvider Time => time;

    public bool IsStopping => state.IsStopping;

    /// <summary>Whom emits are published as. They go on through a stop, for the handlers that it waits for.</summary>
    public Requester Emitter => Requester.Server with { IsFinishing = !directory.HasStopped };

    /// <summary>How long a client has to ack, and a backend to answer.</summary>
    public TimeSpan Timeout => options.Value.Rpc.Timeout;

    public EventJson Json => field ??= new EventJson(json.Value.SerializerOptions);

    /// <summary>It needs no handlers here: a process may only emit, to the clients of other nodes.</summary>
    public NamespaceRooms RoomsOf(string space) => _rooms.GetOrAdd(space, static (name, host) => new NamespaceRooms(name, host), this);

    /// <summary>Logs what a handler has thrown, unless that comes of its client's leaving or of a stop, and gives what to tell the client.</summary>
    public Refusal ReportFailure(Exception error, string eventName, Visit? visit)
    {
        var isExpected = error is OperationCanceledException or BelfryException && (visit?.IsOver == true || IsStopping);
        if (!isExpected)
        {
            LogFailed(error, Refusal.Plain(eventName));
        }

        return new Refusal(500, Refusal.Plain(eventName), "The handler failed");
    }

    public void WarnOfStuckItem(string key)
    {
        if (!Interlocked.Exchange(ref _hasWarned, true))
        {
            LogStuckItem(key);
        }
    }

    [LoggerMessage(LogLevel.Error, "The Socket.IO handler for \"{Event}\" failed.")]
    private partial void LogFailed(Exception error, string @event);

    [LoggerMessage(
        LogLevel.Warning,
        "The item \"{Key}\" of a Socket.IO client cannot be copied to another node, so that client can upgrade and recover only on this one. "
        + "Keep strings, numbers, or records of those in Items.")]
    private partial void LogStuckItem(string key);
}
