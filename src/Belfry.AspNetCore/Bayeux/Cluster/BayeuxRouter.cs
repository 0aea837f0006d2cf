using System.Collections.Concurrent;
using System.Text;
using System.Text.Json;
using Belfry.Access;
using Belfry.Buffers;
using Belfry.Engines;
using Belfry.Http;
using Belfry.Messages;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Bayeux;

/// <summary>
/// Serves requests for sessions that another node has, so that no balancer needs to be sticky. A socket brings its session
/// here. An HTTP request is passed to the session instead, since the client's next one may land anywhere.
/// </summary>
internal sealed class BayeuxRouter
{
    private const string Handle = "bayeux.handle", Abandon = "bayeux.abandon";

    private static readonly TimeSpan s_abandonedFor = TimeSpan.FromMinutes(1);

    private readonly Broker _broker;
    private readonly ICluster _cluster;
    private readonly SessionMoves _moves;
    private readonly ConcurrentDictionary<string, CancellationTokenSource> _serving = new(StringComparer.Ordinal);
    private readonly ConcurrentDictionary<string, (string Owner, Task Answered)> _relaying = new(StringComparer.Ordinal);
    private volatile bool _releasing;

    public BayeuxRouter(Broker broker, ICluster cluster, SessionLocator locator, SessionMoves moves, Callers callers, IServiceProvider services)
    {
        (_broker, _cluster, Locator, _moves) = (broker, cluster, locator, moves);

        // Looked up late, because the protocol itself needs this router.
        cluster.Answer(Handle, request => ServeAsync(JsonSerializer.Deserialize<Relayed>(request)!, callers, services.GetRequiredService<BayeuxProtocol>()));
        cluster.Answer(Abandon, async request =>
        {
            // It may overtake the request that it names, which must then find it.
            var id = Encoding.UTF8.GetString(request);
            await _serving.GetOrAdd(id, _ => new()).CancelAsync();
            _ = Task.Delay(s_abandonedFor).ContinueWith(_ => _serving.TryRemove(id, out var _), TaskScheduler.Default);
            return [];
        });
    }

    public SessionLocator Locator { get; }

    /// <summary>Whether it has the form of an id that some node gave out, so that looking for it is worth a round trip.</summary>
    public static bool MayBeElsewhere(string? clientId) => clientId is { Length: 31 };

    /// <inheritdoc cref="SessionMoves.FetchAsync"/>
    public Task FetchAsync(string clientId, Caller caller) => _moves.FetchAsync(clientId, caller);

    /// <summary>The same, giving the refusal if the cluster cannot be reached.</summary>
    public async Task<Refusal?> TryFetchAsync(string clientId, Caller caller)
    {
        try
        {
            await FetchAsync(clientId, caller);
            return null;
        }
        catch (EngineException error)
        {
            return error.Refusal;
        }
    }

    /// <summary>Has the node with the first request's session answer them all. False if no live node has it.</summary>
    public async Task<bool> RelayAsync(List<BayeuxRequest> requests, BayeuxExchange exchange)
    {
        if (await Locator.FindElsewhereAsync(requests[0].ClientId!) is not { } owner)
        {
            return false;
        }

        var (id, clientGone) = (Guid.NewGuid().ToString("N"), exchange.ClientGone);
        var relayed = new Relayed(id, Join(requests), CallerCopy.Of(exchange.Caller), clientGone.IsCancellationRequested);
        var answering = _cluster.AskAsync(owner, Handle, JsonSerializer.SerializeToUtf8Bytes(relayed));
        _relaying[id] = (owner, answering);
        try
        {
            // Told at once, so that the owner leaves the session's messages for the next poll.
            using var whenGone = clientGone.Register(() => _ = AbandonAsync(owner, id));
            _ = _releasing ? AbandonAsync(owner, id) : null;
            var answer = await answering;
            if (answer is [_, _, _, ..])
            {
                exchange.Send(answer.AsSpan()[1..^1]);
            }

            return answer is not null;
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
        return Task.WhenAll(_relaying.Select(relay => Task.WhenAll(AbandonAsync(relay.Value.Owner, relay.Key), relay.Value.Answered)));
    }

    private static byte[] Join(List<BayeuxRequest> requests)
    {
        var json = default(PooledBuffer);
        json.Append("["u8);
        foreach (var request in requests)
        {
            json.AppendMember([], request.Json.Span);
        }

        json.CloseWith("]"u8);
        return json.ToArrayAndRelease();
    }

    private async Task AbandonAsync(string owner, string id) =>
        await ((Task)_cluster.AskAsync(owner, Abandon, Encoding.UTF8.GetBytes(id))).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private async Task<byte[]> ServeAsync(Relayed relayed, Callers callers, BayeuxProtocol protocol)
    {
        // Not disposed: it has no timer, and an abandon may be cancelling it at this very moment.
        var clientGone = relayed.IsAbandoned ? new CancellationToken(canceled: true) : _serving.GetOrAdd(relayed.Id, _ => new()).Token;
        try
        {
            return BayeuxRequest.ParseBatch(relayed.Batch, _broker.Limits, out var batch) is { } refusal
                ? throw new EngineException(refusal.Text)
                : await new BayeuxExchange(protocol, callers.Restore(relayed.Caller)).RunAsync(batch, clientGone);
        }
        finally
        {
            _serving.TryRemove(relayed.Id, out _);
        }
    }

    private sealed record Relayed(string Id, byte[] Batch, CallerCopy Caller, bool IsAbandoned);
}
