using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// The names of everything in Redis. They start with the prefix and the format's version. All keys of a namespace share
/// its hash tag, so that one script can use them on Redis Cluster; the scripts derive the rest from the ones named here.
/// </summary>
internal sealed class RedisKeys(string prefix, int database)
{
    // No escaped name has one.
    private const char ChangesMark = '*';

    private readonly string _root = $"{prefix}:v1:";

    // Pub/sub knows no databases, so clusters that differ only in theirs would hear each other.
    private readonly string _channels = $"{prefix}:v1:{database}:";

    public RedisChannel AllSpaces => RedisChannel.Pattern($"{_channels}space:*");

    /// <summary>The hash of nodes and their leases.</summary>
    public RedisKey Leases => $"{_root}nodes";

    /// <summary>The sorted set of recent orders that take access away.</summary>
    public RedisKey Orders => $"{_root}orders";

    /// <summary>The set of namespaces that have had history, so that expired messages go even where nobody looks.</summary>
    public RedisKey Spaces => $"{_root}spaces";

    /// <summary>A channel's namespace, escaped so that it holds no brace and is never empty.</summary>
    public static string SpaceOf(string pattern) =>
        ChannelName.NamespaceOf(pattern) is { IsEmpty: false } space ? ChannelName.SegmentFor(space.ToString()) : "~";

    /// <summary>Names the log of a namespace's joins and leaves, wherever a namespace can name its own.</summary>
    public static string ChangesOf(string space) => space + ChangesMark;

    public static bool IsChanges(string log) => log.EndsWith(ChangesMark);

    /// <summary>The namespace that either of its logs belongs to.</summary>
    public static string OwnerOf(string log) => log.TrimEnd(ChangesMark);

    public RedisKey Log(string log) => $"{_root}{(IsChanges(log) ? "changes" : "log")}:{{{OwnerOf(log)}}}";

    public RedisKey Members(string channel) => $"{_root}members:{{{SpaceOf(channel)}}}{channel}";

    /// <summary>The hash of a node's memberships, for whoever clears up after it.</summary>
    public RedisKey MembersOf(string node) => $"{_root}seats:{node}";

    /// <summary>The sorted set of a node's sessions. Its hash tag is the name of the leases, so that one script can read both.</summary>
    public RedisKey SessionsOf(string node) => $"{_root}sessions:{{{Leases}}}:{node}";

    public RedisKey Records(string set) => $"{_root}records:{set}";

    public RedisKey Passing(string key) => $"{_root}passing:{key}";

    public RedisChannel Space(string space) => RedisChannel.Literal($"{_channels}space:{space}");

    public string SpaceOf(RedisChannel channel) => channel.ToString()[(_channels.Length + "space:".Length)..];

    public RedisChannel Inbox(string node) => RedisChannel.Literal($"{_channels}node:{node}");
}
