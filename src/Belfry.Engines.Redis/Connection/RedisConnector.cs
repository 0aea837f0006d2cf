using System.Net;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>Makes the first connection, through the sentinels if the address names a service, and says why if it cannot.</summary>
internal sealed partial class RedisConnector(RedisOptions options, ILogger logger) : IDisposable
{
    private readonly RedisAddress _address = new(options);
    private Sentinels? _sentinels;

    /// <summary>Names the server without its password.</summary>
    public string Place => _address.Place;

    /// <summary>Null without Sentinel, and until the sentinels have named the master.</summary>
    public MasterFollower? Follower { get; private set; }

    /// <param name="settings">From <see cref="RedisSettings.Of"/>. They are left as they worked, for further connections.</param>
    /// <exception cref="BelfryException">Redis or its sentinels cannot be used.</exception>
    public async Task<ConnectionMultiplexer> ConnectAsync(ConfigurationOptions settings)
    {
        foreach (var warning in RedisSettings.Warnings(options))
        {
            LogSetting(warning);
        }

        try
        {
            return await (settings.ServiceName is { Length: > 0 } ? ThroughSentinelsAsync(settings) : DirectlyAsync(settings));
        }
        catch (RedisException error)
        {
            throw CannotStart(error);
        }
    }

    public BelfryException CannotStart(Exception error) => CannotStart(error switch
    {
        _ when IsRefusedLogin(error) && _address is { HasLoneWord: true, Settings.User: null } =>
            "its password or certificate is not right. A lone word before the @ is the password, or the user if redis.password is set.",
        _ when IsRefusedLogin(error) => "its password or certificate is not right.",
        RedisConnectionException => "there is no answer, or it needs a password or TLS.",
        _ => error.Message,
    });

    public void Dispose()
    {
        Follower?.Dispose();
        _sentinels?.Dispose();
    }

    private static bool IsRefusedLogin(Exception error) => error is RedisConnectionException { FailureType: ConnectionFailureType.AuthenticationFailure };

    // The first sentinel to connect may be one that does not know.
    private static async Task<(EndPoint, long)?> FindMasterAsync(Sentinels sentinels, int patienceMs)
    {
        for (var giveUp = Environment.TickCount64 + patienceMs; ; await Task.Delay(100))
        {
            var isLastTry = !sentinels.IsConnecting || Environment.TickCount64 > giveUp;
            if (await sentinels.FindMasterAsync() is var master && (master is not null || isLastTry))
            {
                return master;
            }
        }
    }

    // A part of the address that is not used may be the very cause.
    private BelfryException CannotStart(string cause) => new(string.Join(' ', [$"{Place} cannot be used: {cause}", .. _address.Warnings]));

    private async Task<ConnectionMultiplexer> DirectlyAsync(ConfigurationOptions settings)
    {
        try
        {
            return await ConnectionMultiplexer.ConnectAsync(settings);
        }
        catch (RedisException error) when (IsRefusedLogin(error) && _address is { HasLoneWord: true, Settings.User: not null })
        {
            // The word may be an old password that redis.password stands in for.
            settings.User = null;
            var connection = await ConnectionMultiplexer.ConnectAsync(settings);
            LogNoSuchUser();
            return connection;
        }
    }

    private async Task<ConnectionMultiplexer> ThroughSentinelsAsync(ConfigurationOptions settings)
    {
        var forSentinels = settings.Clone();
        if (options.SentinelPassword is { Length: > 0 } password)
        {
            (forSentinels.User, forSentinels.Password) = (null, password);
        }

        _sentinels = new Sentinels(forSentinels, settings.ServiceName!);
        await _sentinels.ConnectAsync();
        if (!_sentinels.IsAnyConnected)
        {
            throw CannotStart(_sentinels.Failure is { } failure && IsRefusedLogin(failure)
                ? "the sentinels' password or certificate is not right. If they have a password of their own, it is redis.sentinelPassword."
                : "no sentinel answers, or they need redis.sentinelPassword or TLS.");
        }

        var noMaster = CannotStart(
            $"these are not sentinels of a master named {settings.ServiceName}, or it does not answer, or needs a password or TLS.");
        Follower = new MasterFollower(_sentinels, await FindMasterAsync(_sentinels, settings.ConnectTimeout) ?? throw noMaster, settings, logger);
        try
        {
            return await ConnectionMultiplexer.ConnectAsync(settings);
        }
        catch (RedisConnectionException error) when (!IsRefusedLogin(error))
        {
            throw noMaster;
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    private partial void LogSetting(string warning);

    [LoggerMessage(
        LogLevel.Warning,
        "redis.address has a word before its @, which is not used: Redis takes redis.password for its default user, and not for a user of that name.")]
    private partial void LogNoSuchUser();
}
