using Belfry.Engines;

namespace Belfry.SocketIo;

/// <summary>
/// The tokens that this node's handlers were given for clients which have since upgraded on another node. Each ends when its
/// client disconnects there, so that what a handler has started here, such as a timer, lasts exactly as long as the client.
/// </summary>
internal sealed class MovedTokens : IDisposable
{
    // Only for the clients of a node that died, or whose word was lost.
    private static readonly TimeSpan s_checkEvery = TimeSpan.FromMinutes(1);

    private readonly Dictionary<string, List<CancellationTokenSource>> _byClient = new(StringComparer.Ordinal);
    private readonly ICluster _cluster;
    private readonly NodeRequest<string, bool> _ended;
    private readonly NodeRequest<string[], string[]> _connected;
    private readonly ITimer _timer;

    public MovedTokens(ICluster cluster, TimeProvider time, Func<string, bool> isConnectedHere)
    {
        _cluster = cluster;
        _ended = new(cluster, "socketio.ended", End);
        _connected = new(cluster, "socketio.connected", ids => ids.Where(isConnectedHere).ToArray());
        _timer = time.CreateTimer(_ => _ = CheckAsync(), null, s_checkEvery, s_checkEvery);
    }

    public string ThisNode => _cluster.Self;

    public void Keep(string id, CancellationTokenSource token)
    {
        lock (_byClient)
        {
            _byClient[id] = [.. _byClient.GetValueOrDefault(id) ?? [], token];
        }
    }

    /// <summary>Tells a node that keeps a token for the client that this has disconnected.</summary>
    public async Task TellEndAsync(string node, string id) => await ((Task)_ended.AskAsync(node, id)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    /// <summary>Ends the tokens of clients that no node has.</summary>
    public async Task CheckAsync()
    {
        try
        {
            // Twice, because a client that is moving on may be missed once.
            foreach (var id in await MissingAsync(await MissingAsync(Ids())))
            {
                End(id);
            }
        }
        catch (EngineException)
        {
            // The cluster is away, so the next round must tell.
        }
    }

    /// <summary>Ends them all, since their work cannot outlast this node.</summary>
    public void Dispose()
    {
        _timer.Dispose();
        Array.ForEach(Ids(), id => End(id));
    }

    private async Task<string[]> MissingAsync(string[] ids) => ids is [] ? [] : [.. ids.Except((await _connected.AskAsync(ids)).SelectMany(found => found))];

    private string[] Ids()
    {
        lock (_byClient)
        {
            return [.. _byClient.Keys];
        }
    }

    private bool End(string id)
    {
        lock (_byClient)
        {
            _byClient.Remove(id, out var tokens);
            tokens?.ForEach(token => _ = token.CancelAsync());
            return tokens is not null;
        }
    }
}
