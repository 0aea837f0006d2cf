using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// Asks the sentinels for the master, and hears of their failovers. Only the sentinel that leads a failover tells of its
/// start, so each has a connection of its own.
/// </summary>
internal sealed class Sentinels(ConfigurationOptions settings, string service) : IDisposable
{
    private static readonly string[] s_events =
        ["+elected-leader", "+promoted-slave", "+switch-master", "-failover-abort-no-good-slave", "-failover-abort-slave-timeout"];

    private readonly ConcurrentDictionary<EndPoint, Task<ConnectionMultiplexer?>> _connections = new();

    /// <summary>A sentinel is about to promote a replica, a few tenths of a second from now.</summary>
    public event Action? FailoverBegan;

    /// <summary>It has promoted one, or has given up.</summary>
    public event Action? FailoverEnded;

    /// <summary>Why a sentinel could not be reached. A refused password comes before other causes.</summary>
    public RedisConnectionException? Failure { get; private set; }

    public bool IsAnyConnected => Connected().Any();

    public bool IsConnecting => _connections.Values.Any(attempt => !attempt.IsCompleted);

    /// <summary>Connects to those in the address, and completes when one has answered or all have failed.</summary>
    public async Task ConnectAsync()
    {
        await foreach (var attempt in Task.WhenEach(settings.EndPoints.Select(Connect).ToList()))
        {
            if (await attempt is not null)
            {
                return;
            }
        }
    }

    /// <summary>The master by the newest configuration that a sentinel has, and that configuration's number. Null if none knows.</summary>
    public async Task<(EndPoint Place, long Version)?> FindMasterAsync()
    {
        var answers = await Task.WhenAll(Connected().Select(AskAsync));
        return answers.Where(answer => answer is not null).MaxBy(answer => answer!.Value.Version);
    }

    /// <summary>Connects to the sentinels that were down, or that the address does not list, and lets go of those that were removed.</summary>
    public async Task DiscoverAsync()
    {
        var others = await Task.WhenAll(Connected().Select(sentinel => TryAsync(() => sentinel.SentinelSentinelsAsync(service))));
        var listed = others.SelectMany(list => list ?? []).Select(fields => fields.ToDictionary())
            .Select(fields => EndPointCollection.TryParse($"{(fields["ip"].Contains(':') ? $"[{fields["ip"]}]" : fields["ip"])}:{fields["port"]}"))
            .OfType<EndPoint>().Union(settings.EndPoints).ToList();
        foreach (var (place, attempt) in _connections.Where(known => known.Value.IsCompleted))
        {
            var connection = await attempt;
            if (connection is null || (!connection.IsConnected && !listed.Contains(place) && others.Length > 0))
            {
                _connections.TryRemove(place, out _);
                connection?.Dispose();
            }
        }

        listed.ForEach(place => Connect(place));
    }

    public void Dispose()
    {
        foreach (var attempt in _connections.Values)
        {
            _ = CloseAsync(attempt);
        }

        static async Task CloseAsync(Task<ConnectionMultiplexer?> attempt) => (await attempt)?.Dispose();
    }

    private static async Task<T?> TryAsync<T>(Func<Task<T>> question)
    {
        try
        {
            // One that has fallen silent must not hold up the others' answers.
            return await question().WaitAsync(TimeSpan.FromSeconds(1));
        }
        catch (Exception error) when (RedisLink.IsFailure(error))
        {
            return default;
        }
    }

    private IEnumerable<IServer> Connected() => _connections.Values.Where(attempt => attempt.IsCompletedSuccessfully)
        .SelectMany(attempt => attempt.Result?.GetServers() ?? []).Where(sentinel => sentinel.IsConnected);

    private Task<ConnectionMultiplexer?> Connect(EndPoint place) => _connections.GetOrAdd(place, ListenAsync);

    private async Task<(EndPoint Place, long Version)?> AskAsync(IServer sentinel)
    {
        // In this order, so that an old address never comes with a new number.
        var state = await TryAsync(() => sentinel.SentinelMasterAsync(service));
        var version = state?.FirstOrDefault(field => field.Key == "config-epoch").Value ?? "0";
        return await TryAsync(() => sentinel.SentinelGetMasterAddressByNameAsync(service)) is { } place
            ? (place, long.Parse(version, CultureInfo.InvariantCulture))
            : null;
    }

    private async Task<ConnectionMultiplexer?> ListenAsync(EndPoint place)
    {
        var own = settings.Clone();
        (own.ServiceName, own.CommandMap, own.TieBreaker, own.BeforeSocketConnect, own.DefaultDatabase) = (null, CommandMap.Sentinel, "", null, null);
        own.EndPoints.Clear();
        own.EndPoints.Add(place switch
        {
            DnsEndPoint { Port: 0 } named => new DnsEndPoint(named.Host, 26379),
            IPEndPoint { Port: 0 } numbered => new IPEndPoint(numbered.Address, 26379),
            _ => place,
        });
        try
        {
            var connection = await ConnectionMultiplexer.ConnectAsync(own);

            // The library keeps a subscription that fails, and makes it when it can. Until then, asking finds the master.
            var subscribing = s_events.Select(name => connection.GetSubscriber().SubscribeAsync(RedisChannel.Literal(name), OnEvent));
            await Task.WhenAll(subscribing).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            return connection;
        }
        catch (RedisConnectionException error)
        {
            Failure = Failure?.FailureType == ConnectionFailureType.AuthenticationFailure ? Failure : error;
            return null;
        }
    }

    private void OnEvent(RedisChannel name, RedisValue details)
    {
        if (details.ToString().Split(' ').Contains(service))
        {
            (name == "+elected-leader" ? FailoverBegan : FailoverEnded)?.Invoke();
        }
    }
}
