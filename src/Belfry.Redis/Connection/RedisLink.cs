using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using Belfry.Engines;
using Microsoft.Extensions.Logging;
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

    private readonly ConcurrentDictionary<(EndPoint, ConnectionType), Socket> _sockets = new();
    private readonly RedisConnector _connector = new(options, logger);
    private ConnectionMultiplexer _connection = null!;
    private IDatabase _redis = null!;
    private long _nextWarning;
    private int _breaks;

    /// <summary>Names the server without its password.</summary>
    public string Place => _connector.Place;

    /// <summary>Whether it is a Redis Cluster, where messages keep their order only within a namespace.</summary>
    public bool IsSharded { get; private set; }

    /// <summary>Rises whenever a connection is lost or made, after which published messages may have been missed.</summary>
    public int Breaks => Volatile.Read(ref _breaks);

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
        settings.BeforeSocketConnect = (place, type, socket) => _sockets[(place, type)] = socket;
        _connection = await _connector.ConnectAsync(settings);
        _redis = _connection.GetDatabase();
        IsSharded = _connection.GetServers().Any(server => server.ServerType == ServerType.Cluster);
        _connection.ConnectionFailed += (_, _) => Interlocked.Increment(ref _breaks);
        _connection.ConnectionRestored += (_, _) => Interlocked.Increment(ref _breaks);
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

    /// <summary>The command is sent before this returns, so calls take effect in the order made.</summary>
    public async Task<T> RunAsync<T>(Func<IDatabase, Task<T>> command)
    {
        try
        {
            return await command(_redis);
        }
        catch (Exception error) when (IsFailureOfLink(error))
        {
            if (Environment.TickCount64 >= _nextWarning)
            {
                _nextWarning = Environment.TickCount64 + 10_000;
                LogFailed(error.Message.Split(';', 2)[0]);
            }

            throw new EngineException(
                error is RedisServerException && error.Message.Contains("OOM", StringComparison.Ordinal)
                    ? "Redis is out of memory. Try again later"
                    : "Redis is not available. Try again",
                error);
        }
    }

    public Task<RedisResult> RunAsync(string script, RedisKey key, params RedisValue[] arguments) =>
        RunAsync(redis => redis.ScriptEvaluateAsync(script, [key], arguments, AtMaster));

    public void Dispose()
    {
        _connection?.Dispose();
        _connector.Dispose();
    }

    // A command that is being written as its connection breaks gets the pipe's or the socket's own exception, unwrapped.
    private static bool IsFailureOfLink(Exception error) =>
        error is RedisException or RedisCommandException or TimeoutException or InvalidOperationException or IOException or SocketException;

    [LoggerMessage(LogLevel.Warning, "A Redis command failed: {Reason}")]
    private partial void LogFailed(string reason);
}
