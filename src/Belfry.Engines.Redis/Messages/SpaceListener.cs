using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>Subscribes to namespaces in Redis, as far as its ACL allows.</summary>
internal sealed class SpaceListener(PubSubReader pubSub, RedisKeys keys, RedisOptions options)
{
    private static readonly string[] s_widerPatterns = [":v1:*", ":*", "*"];

    private readonly byte[] _spacePrefix = keys.Space("")!;

    public static bool IsDenial(EngineException error) =>
        error.InnerException is RedisServerException { Message: var text } && text.StartsWith("NOPERM", StringComparison.Ordinal);

    public Task<ChannelMessageQueue> ToOneAsync(string space, PubSubReader.Handler handler) => FirstAllowedAsync([keys.Space(space)], handler);

    // Redis allows a pattern only if the ACL has that very text. The wider ones bring other nodes' letters too.
    public Task<ChannelMessageQueue> ToAllAsync(PubSubReader.Handler handler) => FirstAllowedAsync(
        [keys.AllSpaces, .. s_widerPatterns.Select(rest => RedisChannel.Pattern(options.Prefix + rest))],
        (channel, content) => ((byte[]?)channel).AsSpan().StartsWith(_spacePrefix) ? handler(channel, content) : default);

    private async Task<ChannelMessageQueue> FirstAllowedAsync(RedisChannel[] channels, PubSubReader.Handler handler)
    {
        Exception? denial = null;
        foreach (var channel in channels)
        {
            try
            {
                return await pubSub.SubscribeAsync(channel, handler);
            }
            catch (EngineException error) when (IsDenial(error))
            {
                denial = error.InnerException;
            }
        }

        throw new EngineException("The ACL of this server's Redis does not let it listen to these channels. It must allow all under redis.prefix", denial);
    }
}
