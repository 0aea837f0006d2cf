using System.Text;
using Belfry.Access;
using Belfry.Engines;
using Belfry.History;
using Belfry.Messages;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>A page, with what a node needs to catch up by it.</summary>
/// <param name="Page">The page.</param>
/// <param name="EpochBegan">The count after which the current epoch's messages start.</param>
/// <param name="Losers">For a whole namespace, the channels that lost something after the start; none if that is not known.</param>
internal sealed record LogPage(HistoryPage Page, long EpochBegan, string[] Losers);

/// <summary>Publishing and history, each one call of a script.</summary>
internal sealed class RedisLog(RedisLink link, RedisKeys keys, RuleSet rules, TimeProvider time)
{
    private const int UnfinishedAnswer = 4;

    private static readonly string s_publish = RedisLink.Script("log", "publish");
    private static readonly string s_read = RedisLink.Script("log", "read");

    // Joins and leaves have a log too, so that a node which loses one can read it back and its watchers keep no ghost.
    private static readonly HistoryOptions s_changesKept = new() { Count = 1000, Age = TimeSpan.FromMinutes(2) };

    private readonly string _idPrefix = Position.NewEpoch();
    private long _lastId;

    /// <summary>The log that a message of this namespace is counted in, if in any.</summary>
    public static string LogOf(Message message, string space) => message.Kind == MessageKind.Published ? space : RedisKeys.ChangesOf(space);

    public async Task<bool> PublishAsync(Message message, IdempotencyKey? key)
    {
        var (space, now) = (RedisKeys.SpaceOf(message.Channel), time.GetUtcNow());
        var (log, history) = (LogOf(message, space), message.Kind == MessageKind.Published ? message.Rule?.History : s_changesKept);
        var outcome = (int)await link.RunAsync(
            s_publish,
            keys.Log(log),
            now.ToUnixTimeMilliseconds(),
            history is null ? "" : Position.NewEpoch(),
            (byte[])keys.Space(space)!,
            message.Channel,
            MessageCodec.Encode(message),
            history is null ? $"{_idPrefix}.{Interlocked.Increment(ref _lastId)}" : "",
            history is null ? 0 : history.Count ?? int.MaxValue,
            history?.Age is { } age ? now.ToUnixTimeMilliseconds() + (long)age.TotalMilliseconds : 0,
            key?.Hash ?? "",
            (long)(key?.Lifetime.TotalMilliseconds ?? 0),
            key?.Follows ?? "");
        if (outcome == 2)
        {
            // The message is stored, so a failure here must not become its refusal.
            _ = link.RunAsync(redis => redis.SetAddAsync(keys.Spaces, log, CommandFlags.FireAndForget));
        }

        return outcome >= 0 ? outcome > 0 : throw EngineException.OutOfTurn();
    }

    /// <param name="space">The namespace.</param>
    /// <param name="query">What to read; an empty pattern is the whole namespace.</param>
    public async Task<LogPage> ReadAsync(string space, HistoryQuery query)
    {
        var answer = await RunReadAsync(space, query, query.After?.Epoch ?? "");

        // Redis serves nobody else during a script, so a search far back through a busy namespace takes several.
        while (answer.Length == UnfinishedAnswer)
        {
            answer = await RunReadAsync(space, query, (string)answer[0]!, (long)answer[1], (long)answer[2], (long)answer[3]);
        }

        var start = new Position((string)answer[0]!, (long)answer[1]);
        var messages = ((RedisResult[])answer[6]!).Chunk(2).Select(pair => Decode((byte[])pair[1]!, start with { Count = (long)pair[0] }, null));
        return new LogPage(new HistoryPage(start, [.. messages], (long)answer[2], (long)answer[3], (long)answer[4]), (long)answer[5], (string[])answer[7]!);
    }

    public async Task<Position> HeadAsync(string space) => (await ReadAsync(space, new HistoryQuery(""))).Page.Start;

    /// <summary>Reads what the publish script published.</summary>
    public Message DecodePublished(ReadOnlySpan<byte> published)
    {
        var end = published.IndexOf((byte)'\n');
        var header = Encoding.ASCII.GetString(published[..Math.Max(end, 0)]);
        return header is ['#', ..] ? Decode(published[(end + 1)..], null, header) : Decode(published[(end + 1)..], Position.Parse(header), null);
    }

    /// <summary>Lets some namespaces drop what has expired, which otherwise happens only when they are used.</summary>
    public async Task SweepAsync()
    {
        foreach (var space in await link.RunAsync(redis => redis.SetRandomMembersAsync(keys.Spaces, 200, RedisLink.AtMaster)))
        {
            await HeadAsync(space.ToString());
        }
    }

    private Task<RedisResult> RunReadAsync(string space, HistoryQuery query, string epoch, long start = 0, long before = 0, long left = 0) =>
        link.RunAsync(
            s_read,
            keys.Log(space),
            time.GetUtcNow().ToUnixTimeMilliseconds(),
            Position.NewEpoch(),
            query.Pattern,
            epoch,
            query.After?.Count ?? -1,
            query.Last,
            query.MostMessages,
            query.MostBytes,
            start,
            before,
            left);

    private Message Decode(ReadOnlySpan<byte> stored, Position? position, string? id)
    {
        var message = MessageCodec.Decode(stored);
        message.Rule = message.Kind == MessageKind.Published && !message.IsService ? rules.For(message.Channel) : null;
        (message.Position, message.Id) = (position, id);
        return message;
    }
}
