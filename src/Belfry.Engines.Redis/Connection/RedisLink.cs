using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>The connection to Redis. Whatever goes wrong with it leaves here as an <see cref="EngineException"/>.</summary>
internal sealed partial class RedisLink(RedisOptions options, ILogger<RedisLink> logger) : IDisposable
{
    /// <summary>
    /// For every read and script. Without it the library turns to a replica while the master is away, which would take
    /// a head backwards, miss a revocation, or acknowledge a message that only its own subscribers hear.
    /// </summary>
    public const CommandFlags AtMaster = CommandFlags.DemandMaster;

    private readonly ConcurrentDictionary<(EndPoint, ConnectionType, bool IsApart), Socket> _sockets = new();
    private readonly ConcurrentDictionary<string, int> _scriptsSent = new(ReferenceEqualityComparer.Instance);
    private readonly RedisConnector _connector = new(options, logger);
    private ConnectionMultiplexer _connection = null!;
    private IDatabase _redis = null!;
    private ConnectionMultiplexer? _apart;
    private long _nextWarning;
    private long _nextReset;
    private int _breaks;
    private int _losses;
    private int _socketsMade;
    private int _socketsMadeApart;

    /// <summary>Names the server without its password.</summary>
    public string Place => _connector.Place;

    /// <summary>Whether it is a Redis Cluster, where messages keep their order only within a namespace.</summary>
    public bool IsSharded { get; private set; }

    /// <summary>Rises whenever a connection is lost or made, after which published messages may have been missed.</summary>
    public int Breaks => Volatile.Read(ref _breaks);

    /// <summary>How often a connection was lost.</summary>
    public int Losses => Volatile.Read(ref _losses);

    /// <summary>Rises before a new socket carries anything for <see cref="RunApartAsync"/>.</summary>
    public int SocketsMadeApart => Volatile.Read(ref _socketsMadeApart);

    public bool IsAtMaster => Array.Exists(_connection.GetServers(), server => server is { IsConnected: true, IsReplica: false });

    public CommandGate Gate { get; } = new(options.Timeout);

    /// <summary>The library makes its subscriptions again after a break.</summary>
    public ISubscriber Subscriber => _connection.GetSubscriber();

    /// <summary>The named files of Scripts/, joined into one script.</summary>
    public static string Script(params string[] names) => string.Concat(names.Select(name =>
    {
        using var reader = new StreamReader(typeof(RedisLink).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }));

    public async Task ConnectAsync()
    {
        var settings = RedisSettings.Of(options);
        settings.BeforeSocketConnect = (place, type, socket) =>
        {
            _sockets[(place, type, false)] = socket;
            Interlocked.Increment(ref _socketsMade);
        };
        _connection = await _connector.ConnectAsync(settings);
        _redis = _connection.GetDatabase();
        IsSharded = _connection.GetServers().Any(server => server.ServerType == ServerType.Cluster);
        _connection.ConnectionFailed += (_, _) => Interlocked.Increment(ref _breaks);
        _connection.ConnectionFailed += (_, _) => Interlocked.Increment(ref _losses);
        _connection.ConnectionRestored += (_, _) => Interlocked.Increment(ref _breaks);
        _apart = options.WaitForReplicas > 0 ? await ConnectApartAsync(settings) : null;
        _connector.Follower?.Start(this);
    }

    /// <summary>Breaks every link, and completes when commands can be sent again or <c>redis.timeout</c> has passed.</summary>
    public async Task ReconnectAsync()
    {
        var sockets = Volatile.Read(ref _socketsMade);
        Reset();
        for (var giveUp = Environment.TickCount64 + options.Timeout.TotalMilliseconds; Environment.TickCount64 < giveUp; await Task.Delay(10))
        {
            if (Volatile.Read(ref _socketsMade) != sockets && await AnswersAsync(_connection) && await AnswersAsync(_apart ?? _connection))
            {
                return;
            }
        }
    }

    /// <summary>Breaks every link, so that the library makes new ones. By itself it may take a minute to give up on a silent one.</summary>
    public void Reset()
    {
        foreach (var socket in _sockets.Values)
        {
            try
            {
                socket.Shutdown(SocketShutdown.Both);
            }
            catch (Exception error) when (error is SocketException or ObjectDisposedException)
            {
                // It is not connected.
            }
        }
    }

    public BelfryException CannotStart(Exception error) => _connector.CannotStart(error);

    /// <summary>Calls take effect in the order made.</summary>
    public Task<T> RunAsync<T>(Func<IDatabase, Task<T>> command) => RunAsync(command, isApart: false);

    /// <summary>Uses the connection that <c>redis.waitForReplicas</c> adds, since WAIT holds up all that is sent behind it.</summary>
    public Task<T> RunApartAsync<T>(Func<IDatabase, Task<T>> command) => RunAsync(command, isApart: true);

    // A new socket may lead to a server without the script. The library would send those calls again, behind later ones,
    // so the script goes in full until a call has succeeded there.
    public Task<RedisResult> RunAsync(string script, RedisKey key, params RedisValue[] arguments) => RunAsync(redis =>
        IsSharded || _scriptsSent.GetValueOrDefault(script) == Volatile.Read(ref _socketsMade)
            ? redis.ScriptEvaluateAsync(script, [key], arguments, AtMaster)
            : SendInFullAsync(script, key, arguments));

    public void Dispose()
    {
        _connector.Dispose();
        _connection?.Dispose();
        _apart?.Dispose();
    }

    // A command that is being written as its connection breaks gets the pipe's or the socket's own exception, unwrapped,
    // or is cancelled. Belfry itself cancels none. The library's scans wrap whatever they meet.
    public static bool IsFailure(Exception error) =>
        error is RedisException or RedisCommandException or TimeoutException or InvalidOperationException or IOException or SocketException
            or OperationCanceledException
        || (error is AggregateException wrapped && wrapped.InnerExceptions.All(IsFailure));

    private static async Task<bool> AnswersAsync(ConnectionMultiplexer connection)
    {
        try
        {
            await connection.GetDatabase().PingAsync(AtMaster);
            return true;
        }
        catch (Exception error) when (IsFailure(error))
        {
            return false;
        }
    }

    private async Task<ConnectionMultiplexer> ConnectApartAsync(ConfigurationOptions settings)
    {
        var own = settings.Clone();
        own.BeforeSocketConnect = (place, type, socket) =>
        {
            (_sockets[(place, type, true)], own.SslHost) = (socket, settings.SslHost);
            Interlocked.Increment(ref _socketsMadeApart);
        };
        try
        {
            return await ConnectionMultiplexer.ConnectAsync(own);
        }
        catch (RedisException error)
        {
            throw CannotStart(error);
        }
    }

    private async Task<RedisResult> SendInFullAsync(string script, RedisKey key, RedisValue[] arguments)
    {
        var sockets = Volatile.Read(ref _socketsMade);
        var answer = await _redis.ScriptEvaluateAsync(script, [key], arguments, AtMaster | CommandFlags.NoScriptCache);
        _scriptsSent[script] = sockets;
        return answer;
    }

    private async Task<T> RunAsync<T>(Func<IDatabase, Task<T>> command, bool isApart)
    {
        try
        {
            return await (isApart ? command(_apart!.GetDatabase()) : Gate.PassAsync(command, _redis));
        }
        catch (Exception error) when (IsFailure(error))
        {
            if (Environment.TickCount64 >= _nextWarning)
            {
                _nextWarning = Environment.TickCount64 + 10_000;
                LogFailed(error.Message.Split(';', 2)[0]);
            }

            LeaveIfDemoted(error, isApart ? _apart! : _connection);
            throw new EngineException(
                error is RedisServerException && error.Message.Contains("OOM", StringComparison.Ordinal)
                    ? "Redis is out of memory. Try again later"
                    : "Redis is not available. Try again",
                error);
        }
    }

    // A demoted master keeps its connections and passes on the new master's messages, so they look well. Only a new
    // connection goes where the address leads now. On Redis Cluster, the library follows the redirections.
    private void LeaveIfDemoted(Exception error, ConnectionMultiplexer connection)
    {
        if (IsSharded || Environment.TickCount64 < Volatile.Read(ref _nextReset))
        {
            return;
        }

        var connected = Array.FindAll(connection.GetServers(), server => server.IsConnected);
        if ((error is RedisServerException && error.Message.Contains("READONLY", StringComparison.Ordinal))
            || (connected.Length > 0 && Array.TrueForAll(connected, server => server.IsReplica)))
        {
            Volatile.Write(ref _nextReset, Environment.TickCount64 + 1000);
            LogDemoted();
            Reset();
        }
    }

    [LoggerMessage(LogLevel.Warning, "The Redis server that this node is connected to is not the master. It connects anew.")]
    private partial void LogDemoted();

    [LoggerMessage(LogLevel.Warning, "A Redis command failed: {Reason}")]
    private partial void LogFailed(string reason);
}
