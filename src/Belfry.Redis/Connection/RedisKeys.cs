using Belfry.Channels;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// The names of everything in Redis. They start with the prefix and the format's version. All keys of a namespace share
/// its hash tag, so that one script can use them on Redis Cluster; the scripts derive the rest from the ones named here.
/// </summary>
internal sealed class RedisKeys(RedisOptions options)
{
    private readonly string _root = $"{options.Prefix}:v1:";

    public RedisChannel AllSpaces => RedisChannel.Pattern($"{_root}space:*");

    /// <summary>The hash of nodes and their leases.</summary>
    public RedisKey Leases => $"{_root}nodes";

    /// <summary>The set of namespaces that have had history, so that expired messages go even where nobody looks.</summary>
    public RedisKey Spaces => $"{_root}spaces";

    /// <summary>A channel's namespace, escaped so that it holds no brace and is never empty.</summary>
    public static string SpaceOf(string pattern) =>
        ChannelName.NamespaceOf(pattern) is { IsEmpty: false } space ? ChannelName.SegmentFor(space.ToString()) : "~";

    public RedisKey Log(string space) => $"{_root}log:{{{space}}}";

    public RedisKey Members(string channel) => $"{_root}members:{{{SpaceOf(channel)}}}{channel}";

    /// <summary>The hash of a node's seats, for whoever clears up after it.</summary>
    public RedisKey SeatsOf(string node) => $"{_root}seats:{node}";

    public RedisKey Records(string set) => $"{_root}records:{set}";

    public RedisKey Passing(string key) => $"{_root}passing:{key}";

    public RedisChannel Space(string space) => RedisChannel.Literal($"{_root}space:{space}");

    public string SpaceOf(RedisChannel channel) => channel.ToString()[(_root.Length + "space:".Length)..];

    public RedisChannel Inbox(string node) => RedisChannel.Literal($"{_root}node:{node}");
}
