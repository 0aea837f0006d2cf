using System.Net;
using System.Threading.Channels;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// Keeps the link at the master that the sentinels name. A master takes writes for some ten seconds after its replica was
/// promoted, and they are lost. So commands wait from the start of a failover until the link is at the new master.
/// </summary>
internal sealed partial class MasterFollower : IDisposable
{
    private const int LooksPerDiscovery = 10;

    private static readonly TimeSpan s_lookEvery = TimeSpan.FromSeconds(1);

    // In case the sentinel that began a failover never tells of its end.
    private static readonly TimeSpan s_longestFailover = TimeSpan.FromSeconds(10);

    private readonly Channel<bool> _news = Channel.CreateUnbounded<bool>();
    private readonly Sentinels _sentinels;
    private readonly ConfigurationOptions _settings;
    private readonly MasterRoute _route;
    private readonly ILogger _logger;
    private readonly bool _hasOwnSslHost;
    private long _version;

    /// <summary>Changes the settings so that they lead to the master.</summary>
    public MasterFollower(Sentinels sentinels, (EndPoint Place, long Version) master, ConfigurationOptions settings, ILogger logger)
    {
        (_sentinels, _settings, _logger, _version) = (sentinels, settings, logger, master.Version);
        _hasOwnSslHost = !string.IsNullOrEmpty(settings.SslHost);
        (settings.ServiceName, settings.Tunnel) = (null, _route = new MasterRoute(settings.Tunnel, master.Place));
        settings.EndPoints.Clear();
        settings.EndPoints.Add(master.Place);
    }

    public void Start(RedisLink link)
    {
        _sentinels.FailoverBegan += () => link.Gate.Close(s_longestFailover);
        _sentinels.FailoverEnded += () => _news.Writer.TryWrite(true);
        _ = Task.Run(() => FollowAsync(link));
    }

    public void Dispose() => _news.Writer.TryComplete();

    private async Task FollowAsync(RedisLink link)
    {
        using var timer = new Timer(_ => _news.Writer.TryWrite(false), null, TimeSpan.Zero, s_lookEvery);
        var looks = 0;
        await foreach (var hasFailoverEnded in _news.Reader.ReadAllAsync())
        {
            try
            {
                // A sentinel that is behind is believed only when the master of the newer configuration has gone.
                var master = await _sentinels.FindMasterAsync();
                if (master is var (place, version) && (version >= _version || !link.IsAtMaster))
                {
                    _version = version;
                    await (place.Equals(_route.Master) ? Task.CompletedTask : MoveAsync(link, place));
                }

                if (hasFailoverEnded && master is not null)
                {
                    link.Gate.Open();
                }

                await (looks++ % LooksPerDiscovery == 0 ? _sentinels.DiscoverAsync() : Task.CompletedTask);
            }
            catch (Exception error)
            {
                LogFailed(_logger, error);
            }
        }
    }

    private async Task MoveAsync(RedisLink link, EndPoint place)
    {
        link.Gate.Close(s_longestFailover);
        _route.Master = place;
        if (_settings.Ssl && !_hasOwnSslHost)
        {
            _settings.SslHost = place is DnsEndPoint named ? named.Host : ((IPEndPoint)place).Address.ToString();
        }

        var name = EndPointCollection.ToString(place);
        LogMoving(_logger, name);
        await link.ReconnectAsync();
        link.Gate.Open();
    }

    [LoggerMessage(LogLevel.Information, "The sentinels name {Master} as the master, so this node moves there.")]
    private static partial void LogMoving(ILogger logger, string master);

    [LoggerMessage(LogLevel.Error, "Asking the sentinels for the master failed.")]
    private static partial void LogFailed(ILogger logger, Exception error);
}
