using System.Net;
using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// Carries out <c>redis.waitForReplicas</c>. The publish script stores a message but holds it back from subscribers and
/// readers, since whoever saw one that a failover then took back would get its retry too. One WAIT covers all that
/// has been stored by then, in any namespace, and a script then releases it.
/// </summary>
internal sealed class ReplicaWait(RedisLink link, RedisKeys keys, RedisOptions options, TimeProvider time)
{
    // So that a steady flow of publishes cannot put a wait off for ever.
    private const int MostGatherings = 3;

    private static readonly string s_mark = RedisLink.Script("log", "mark");
    private static readonly string s_release = RedisLink.Script("log", "release");

    private readonly Lock _gate = new();
    private readonly HashSet<Storing> _storing = [];
    private Dictionary<string, TaskCompletionSource<Position>> _next = [];
    private bool _isRunning;

    public static EngineException TooFew() => new("Fewer replicas of Redis answer than redis.waitForReplicas asks for. Try again");

    /// <summary>Has the namespace's next wait hold on for a publish that is on its way, until the result is disposed.</summary>
    public IDisposable Expect(string space)
    {
        var storing = new Storing(this, space);
        lock (_gate)
        {
            _storing.Add(storing);
        }

        return storing;
    }

    /// <summary>Completes when all that the namespace has stored so far is on the replicas and released, and gives its end.</summary>
    public Task<Position> ReleaseAsync(string space)
    {
        lock (_gate)
        {
            if (!_next.TryGetValue(space, out var released))
            {
                _next[space] = released = new(TaskCreationOptions.RunContinuationsAsynchronously);
            }

            if (!_isRunning)
            {
                _isRunning = true;
                _ = Task.Run(RunAsync);
            }

            return released.Task;
        }
    }

    private static async Task CompleteAsync(TaskCompletionSource<Position> released, Task<Position> releasing)
    {
        await ((Task)releasing).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        released.SetFromTask(releasing);
    }

    private async Task RunAsync()
    {
        while (await GatherAsync() is { } batch)
        {
            var waiting = WaitAsync([.. batch.Keys]);
            foreach (var (space, released) in batch)
            {
                _ = CompleteAsync(released, ReleaseAfterAsync(space, waiting));
            }

            await ((Task)waiting).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    // A batch's first answer comes while the rest is still being stored, and a wait begun then would need a second.
    private async Task<Dictionary<string, TaskCompletionSource<Position>>?> GatherAsync()
    {
        for (var round = 0; round < MostGatherings && StillStoring() is [_, ..] storing; round++)
        {
            await Task.WhenAll(storing);
        }

        lock (_gate)
        {
            (var batch, _next) = (_next, []);
            _isRunning = batch.Count > 0;
            return _isRunning ? batch : null;
        }
    }

    private Task[] StillStoring()
    {
        lock (_gate)
        {
            return [.. _storing.Where(one => _next.ContainsKey(one.Space)).Select(one => one.Task)];
        }
    }

    /// <summary>Gives, for each namespace, the outcome of the wait at its master: the position that the replicas have.</summary>
    private async Task<Dictionary<string, Task<Position>>> WaitAsync(string[] spaces)
    {
        var masters = await Task.WhenAll(spaces.Select(MasterOfAsync));
        Dictionary<string, Task<Position>> outcomes = [];
        foreach (var shard in spaces.Zip(masters).GroupBy(pair => pair.Second, pair => pair.First))
        {
            // WAIT is about the writes of its own connection, so one is made for each namespace first.
            var sockets = link.SocketsMadeApart;
            var marks = shard.Select(space => (Space: space, Answer: link.RunApartAsync(redis =>
                redis.ScriptEvaluateAsync(s_mark, [keys.Log(space)], [Now(), Position.NewEpoch(), ""], RedisLink.AtMaster)))).ToList();
            var replicated = ReplicatedAsync(shard.Key, sockets);
            marks.ForEach(mark => outcomes[mark.Space] = OnceAsync(replicated, mark.Answer));
        }

        await ((Task)Task.WhenAll(outcomes.Values)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return outcomes;

        static async Task<Position> OnceAsync(Task replicated, Task<RedisResult> mark)
        {
            await Task.WhenAll(mark, replicated);
            return Position.Parse((string?)await mark)!.Value;
        }
    }

    private async Task<EndPoint?> MasterOfAsync(string space)
    {
        try
        {
            return link.IsSharded ? await link.RunApartAsync(redis => redis.IdentifyEndpointAsync(keys.Log(space), RedisLink.AtMaster)) : null;
        }
        catch (EngineException)
        {
            // A shard that is away fails only its own namespaces.
            return null;
        }
    }

    private async Task ReplicatedAsync(EndPoint? master, int sockets)
    {
        object[] arguments = [options.WaitForReplicas, (long)options.Timeout.TotalMilliseconds / 2];
        var replicas = link.IsSharded && master is null ? 0 : (int)await link.RunApartAsync(redis => master is null
            ? redis.ExecuteAsync("WAIT", arguments, RedisLink.AtMaster)
            : redis.Multiplexer.GetServer(master).ExecuteAsync("WAIT", arguments));

        // On a new connection, which has written nothing, WAIT succeeds at once.
        if (replicas < options.WaitForReplicas || sockets != link.SocketsMadeApart)
        {
            throw TooFew();
        }
    }

    private async Task<Position> ReleaseAfterAsync(string space, Task<Dictionary<string, Task<Position>>> waiting)
    {
        var end = await (await waiting)[space];
        await link.RunAsync(s_release, keys.Log(space), Now(), Position.NewEpoch(), "", (byte[])keys.Space(space)!, end.Epoch, end.Count);
        return end;
    }

    private long Now() => time.GetUtcNow().ToUnixTimeMilliseconds();

    private sealed class Storing(ReplicaWait wait, string space) : TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously), IDisposable
    {
        public string Space => space;

        public void Dispose()
        {
            lock (wait._gate)
            {
                wait._storing.Remove(this);
            }

            TrySetResult();
        }
    }
}
