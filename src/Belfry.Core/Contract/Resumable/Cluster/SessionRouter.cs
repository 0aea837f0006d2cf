using System.Collections.Concurrent;
using System.Text;
using System.Text.Json;
using Belfry.Engines;

namespace Belfry.Contract;

/// <summary>
/// Serves requests for sessions that another node has, so that no balancer needs to be sticky. A socket or stream brings its
/// session here. A poll is passed to the session instead, since the client's next one may land anywhere.
/// </summary>
internal sealed class SessionRouter
{
    private const string Handle = ".handle", Abandon = ".abandon";

    private static readonly TimeSpan s_abandonedFor = TimeSpan.FromMinutes(1);

    private readonly ICluster _cluster;
    private readonly SessionLocator _locator;
    private readonly SessionMoves _moves;
    private readonly ConcurrentDictionary<string, CancellationTokenSource> _serving = new(StringComparer.Ordinal);
    private readonly ConcurrentDictionary<string, (Func<Task> Abandon, Task Answered)> _relaying = new(StringComparer.Ordinal);
    private volatile bool _releasing;

    public SessionRouter(ICluster cluster, SessionLocator locator, SessionMoves moves, IEnumerable<IResumableProtocol> protocols, IRequestRecords records)
    {
        (_cluster, _locator, _moves) = (cluster, locator, moves);
        foreach (var protocol in protocols)
        {
            cluster.Answer(protocol.Name + Handle, request => ServeAsync(protocol, JsonSerializer.Deserialize<Relayed>(request)!, records));
            cluster.Answer(protocol.Name + Abandon, request => StopServingAsync(Encoding.UTF8.GetString(request)));
        }
    }

    public string ThisNode => _cluster.Self;

    /// <summary>Whether it has the form of an id that some node gave out, so that looking for it is worth a round trip.</summary>
    public static bool MayBeElsewhere(string? sessionId) => sessionId is { Length: 31 };

    /// <inheritdoc cref="SessionLocator.KeepListedAsync"/>
    public ValueTask KeepListedAsync(IListed listed) => _locator.KeepListedAsync(listed);

    /// <summary>Sends later requests for a connection to the node that is about to take it over.</summary>
    /// <exception cref="EngineException">The cluster cannot be reached.</exception>
    public Task AssignAsync(IListed listed, string node) => _locator.AssignAsync(listed, node);

    /// <summary>When this completes, the session is here if it is alive anywhere. It is refused if the cluster cannot be reached.</summary>
    public async Task<Refusal?> FetchAsync(IResumableProtocol protocol, string sessionId, Caller caller)
    {
        try
        {
            await _moves.FetchAsync(protocol, sessionId, caller);
            return null;
        }
        catch (EngineException error)
        {
            return error.Refusal;
        }
    }

    /// <summary>Has the session's node answer a poll. There is neither an answer nor a refusal if no live node has the session.</summary>
    public async Task<(byte[]? Answer, Refusal? Refusal)> RelayAsync(
        IResumableProtocol protocol, string sessionId, byte[] request, Caller caller, CancellationToken clientGone)
    {
        var id = Guid.NewGuid().ToString("N");
        try
        {
            if (await _locator.FindElsewhereAsync(sessionId) is not { } owner)
            {
                return default;
            }

            var relayed = new Relayed(id, request, CallerCopy.Of(caller), clientGone.IsCancellationRequested);
            var answering = _cluster.AskAsync(owner, protocol.Name + Handle, JsonSerializer.SerializeToUtf8Bytes(relayed), CancellationToken.None);
            Func<Task> abandon = () => AbandonAsync(protocol, owner, id);
            _relaying[id] = (abandon, answering);

            // Told at once, so that the owner leaves the session's messages for the next poll.
            using var whenGone = clientGone.Register(() => _ = abandon());
            _ = _releasing ? abandon() : null;
            return (await answering, null);
        }
        catch (EngineException error)
        {
            return (null, error.Refusal);
        }
        finally
        {
            _relaying.TryRemove(id, out _);
        }
    }

    /// <summary>Has the polls that this node relays answered now, since it could not stop while they are held.</summary>
    public Task ReleaseAsync()
    {
        Interlocked.Exchange(ref _releasing, true);
        return Task.WhenAll(_relaying.Values.Select(relay => Task.WhenAll(relay.Abandon(), relay.Answered)));
    }

    private async Task AbandonAsync(IResumableProtocol protocol, string owner, string id) =>
        await ((Task)_cluster.AskAsync(owner, protocol.Name + Abandon, Encoding.UTF8.GetBytes(id))).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private async Task<byte[]> ServeAsync(IResumableProtocol protocol, Relayed relayed, IRequestRecords records)
    {
        // Not disposed: it has no timer, and an abandon may be cancelling it at this very moment.
        var clientGone = relayed.IsAbandoned ? new CancellationToken(canceled: true) : _serving.GetOrAdd(relayed.Id, _ => new()).Token;
        try
        {
            return await protocol.AnswerPollAsync(relayed.Batch, relayed.Caller.Restore(records), clientGone);
        }
        finally
        {
            _serving.TryRemove(relayed.Id, out _);
        }
    }

    // It may overtake the request that it names, which must then find it.
    private async Task<byte[]> StopServingAsync(string id)
    {
        await _serving.GetOrAdd(id, _ => new()).CancelAsync();
        _ = Task.Delay(s_abandonedFor).ContinueWith(_ => _serving.TryRemove(id, out var _), TaskScheduler.Default);
        return [];
    }

    private sealed record Relayed(string Id, byte[] Batch, CallerCopy Caller, bool IsAbandoned);
}
