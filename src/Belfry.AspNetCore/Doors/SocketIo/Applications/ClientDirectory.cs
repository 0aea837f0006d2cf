using System.Collections.Concurrent;
using Belfry.Engines;
using Microsoft.Extensions.Options;

namespace Belfry.SocketIo;

/// <summary>Finds applications' clients, on this node and on the others.</summary>
internal sealed class ClientDirectory : IBrokerService
{
    private static readonly TimeSpan s_longestDrain = TimeSpan.FromSeconds(1);

    private readonly ConcurrentDictionary<string, AppClient> _clients = new(StringComparer.Ordinal);
    private readonly ConcurrentDictionary<Task, bool> _finishing = [];
    private readonly TimeSpan _drain;
    private readonly TimeProvider _time;
    private readonly ICluster? _cluster;
    private readonly NodeRequest<Search, ClientCopy[]>? _search;
    private readonly NodeRequest<string, string?>? _locate;
    private readonly NodeRequest<Addressed, CommandResult?>? _command;

    public ClientDirectory(IOptions<BelfryOptions> options, TimeProvider time, ICluster? cluster = null)
    {
        (_time, _cluster) = (time, cluster);
        _drain = TimeSpan.FromTicks(Math.Min(s_longestDrain.Ticks, options.Value.ShutdownTimeout.Ticks / 4));
        if (cluster is null)
        {
            return;
        }

        _search = new(cluster, "socketio.clients", search => search.From == cluster.Self ? [] : Here(search.Namespace, search.Recipients).Select(CopyOf).ToArray());
        _locate = new(cluster, "socketio.locate", id => _clients.ContainsKey(id) ? cluster.Self : null);
        _command = new(cluster, "socketio.command", asked => RunHereAsync(asked.Id, asked.Command));
        Tokens = new MovedTokens(cluster, time, id => _clients.GetValueOrDefault(id)?.Visit is not null);
    }

    /// <summary>Null without a cluster.</summary>
    public MovedTokens? Tokens { get; }

    /// <summary>Whether a stop has finished waiting for handlers.</summary>
    public bool HasStopped { get; private set; }

    public void Add(AppClient client) => _clients[client.Data.Id] = client;

    /// <summary>Forgets one whose session has ended. A stop still waits for its last handlers.</summary>
    public void Remove(AppClient client)
    {
        var finishing = client.WhenIdleAsync();
        _clients.TryRemove(KeyValuePair.Create(client.Data.Id, client));
        if (!finishing.IsCompleted && _finishing.TryAdd(finishing, true))
        {
            _ = finishing.ContinueWith(done => _finishing.TryRemove(done, out _), TaskScheduler.Default);
        }
    }

    /// <summary>The connected clients among the recipients.</summary>
    public IEnumerable<AppClient> Here(string space, Recipients recipients) => _clients.Select(entry => entry.Value)
        .Where(client => client.IsListed && client.Rooms.Namespace == space && client.Rooms.Includes(recipients, client.Session));

    /// <exception cref="EngineException">A node does not answer.</exception>
    public async Task<IEnumerable<ClientCopy>> ElsewhereAsync(string space, Recipients recipients) =>
        _search is null ? [] : (await _search.AskAsync(new Search(space, recipients, _cluster!.Self))).SelectMany(share => share);

    /// <summary>Has whichever node the client is on carry the command out.</summary>
    /// <exception cref="EngineException">A node does not answer.</exception>
    public async Task<CommandResult> RunAsync(string id, ClientCommand command)
    {
        // The client may move on between the look-up and the question, and is on two nodes while it moves.
        for (var tries = 0; tries < 3 && _locate is not null; tries++)
        {
            foreach (var node in (await _locate.AskAsync(id)).OfType<string>())
            {
                if (await (node == _cluster!.Self ? RunHereAsync(id, command) : _command!.AskAsync(node, new Addressed(id, command))) is { } result)
                {
                    return result;
                }
            }
        }

        return CommandResult.ForGone(command);
    }

    /// <summary>Lets short handlers finish and ack. The others' tokens end with their sessions.</summary>
    public Task DrainAsync() => Task.WhenAll(_clients.Values.Select(client => client.WhenIdleAsync())).WaitAsync(_drain, _time);

    public async Task StopAsync(CancellationToken giveUp)
    {
        Tokens?.Dispose();
        await Task.WhenAll(_finishing.Keys).WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        HasStopped = true;
    }

    private static ClientCopy CopyOf(AppClient client) => client.Data.Save(out _) with { Rooms = [.. client.CurrentRooms()] };

    private async Task<CommandResult?> RunHereAsync(string id, ClientCommand command)
    {
        if (!_clients.TryGetValue(id, out var client))
        {
            return null;
        }

        // What the asking node has emitted to rooms may come by another way than its question.
        await _cluster!.HearOutAsync(client.Rooms.Everyone);
        return await client.RunAsync(command);
    }

    private sealed record Search(string Namespace, Recipients Recipients, string From);

    private sealed record Addressed(string Id, ClientCommand Command);
}
