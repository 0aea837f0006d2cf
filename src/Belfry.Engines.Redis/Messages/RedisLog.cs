using System.Text;
using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>A page, with what a node needs to catch up by it.</summary>
/// <param name="Page">The page.</param>
/// <param name="Onward">The start, in the epoch of what follows it.</param>
/// <param name="Head">The head, with its epoch.</param>
/// <param name="Losers">For a whole namespace, the channels that lost something after the start; none if that is not known.</param>
/// <param name="AwaitsVerdict">Whether it is not known yet if an epoch after the start ended in a gap. The page must then not be used.</param>
internal sealed record LogPage(HistoryPage Page, Position Onward, Position Head, string[] Losers, bool AwaitsVerdict);

/// <summary>Publishing and history, each one call of a script.</summary>
internal sealed class RedisLog(
    RedisLink link, RedisKeys keys, RuleSet rules, SeenPositions seen, ReplicaWait replicas, CatchUpGate gate, RedisOptions options,
    TimeProvider time)
{
    private const int BackedUp = -3, TooFewReplicas = -2, OutOfTurn = -1, Repeat = 0, FirstOfEpoch = 2;
    private const int UnfinishedAnswer = 4;

    private static readonly string s_publish = RedisLink.Script("log", "publish");
    private static readonly string s_read = RedisLink.Script("log", "read");
    private static readonly string s_visit = RedisLink.Script("log", "visit");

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
        var waitsFor = history is not null && message.Kind == MessageKind.Published ? options.WaitForReplicas : 0;
        var call = history is null ? default : seen.BeginCall(log, onlyNewest: true);
        using var storing = waitsFor == 0 ? null : replicas.Expect(log);
        var answer = await link.RunAsync(
            s_publish,
            keys.Log(log),
            now.ToUnixTimeMilliseconds(),
            history is null ? "" : Position.NewEpoch(),
            call.Seen ?? "",
            (byte[])keys.Space(space)!,
            message.Channel,
            MessageCodec.Encode(message, history is null ? 0 : now.ToUnixTimeMilliseconds()),
            history is null ? $"{_idPrefix}.{Interlocked.Increment(ref _lastId)}" : "",
            history is null ? 0 : history.Count ?? int.MaxValue,
            history?.Age is { } age ? now.ToUnixTimeMilliseconds() + (long)age.TotalMilliseconds : 0,
            key?.Hash ?? "",
            (long)(key?.Lifetime.TotalMilliseconds ?? 0),
            key?.Follows ?? "",
            waitsFor,
            key?.KeepsPosition == true ? 1 : 0);
        var outcome = (int)answer[0];
        if (outcome == FirstOfEpoch)
        {
            // The message is stored, so a failure here must not become its refusal.
            _ = link.RunAsync(redis => redis.SetAddAsync(keys.Spaces, log, CommandFlags.FireAndForget));
        }

        // Asked for before this publish stops being expected, so that it is in the wait that has held on for it.
        var released = waitsFor > 0 && outcome is not (TooFewReplicas or OutOfTurn) ? replicas.ReleaseAsync(log) : null;
        storing?.Dispose();
        if (outcome == BackedUp)
        {
            // Only a wait that succeeds makes room.
            await released!;
        }

        if (outcome is BackedUp or TooFewReplicas or OutOfTurn)
        {
            throw outcome == OutOfTurn ? EngineException.OutOfTurn() : ReplicaWait.TooFew();
        }

        if (history is null)
        {
            return outcome != Repeat;
        }

        // Once this node has seen a later epoch, it may have vouched for the end of this one without counting this message.
        var stored = new Position((string)answer[1]!, (long)answer[2]);
        var isSafe = (released is null || (await released).Epoch == stored.Epoch)
            && (seen.TryNote(call, stored) || (await ReadAsync(log, new HistoryQuery("") { After = stored, MostMessages = 0 })).Page.Start == stored);
        message.Position = outcome == Repeat ? Position.Parse((string?)answer[3]) : stored;
        return isSafe ? outcome != Repeat : throw new EngineException("Redis changed its master during the publish. Try again");
    }

    /// <param name="space">The namespace.</param>
    /// <param name="query">What to read; an empty pattern is the whole namespace.</param>
    /// <param name="reached">A position that this node has dispatched, which Redis must therefore have.</param>
    public async Task<LogPage> ReadAsync(string space, HistoryQuery query, Position? reached = null)
    {
        var call = seen.BeginCall(space, also: reached);
        var answer = await RunReadAsync(call, query, query.After?.Epoch ?? "");

        // Redis serves nobody else during a script, so a search far back through a busy namespace takes several.
        while (answer.Length == UnfinishedAnswer)
        {
            answer = await RunReadAsync(call, query, (string)answer[0]!, (long)answer[1], (long)answer[2], (long)answer[3]);
        }

        var (end, head) = (PositionIn(answer[2]), PositionIn(answer[3]));
        seen.TryNote(call, head);

        // After the read, since the page may hold what was published after an order that this node has missed.
        await gate.PassAsync();
        var messages = ((RedisResult[])answer[5]!).Chunk(2).Select(pair => Decode((byte[])pair[1]!, PositionIn(pair[0]), null));
        var page = new HistoryPage(PositionIn(answer[0]), [.. messages], end.Count, head.Count, (long)answer[4])
        {
            End = end,
            GapAfterEpoch = (string?)answer[7] is { Length: > 0 } epoch ? epoch : null,
        };
        return new LogPage(page, PositionIn(answer[1]), head, (string[])answer[6]!, (bool)answer[8]);
    }

    public async Task<Position> HeadAsync(string space, Position? reached = null) => (await ReadAsync(space, new HistoryQuery(""), reached)).Head;

    /// <summary>Shows the log all that this node has seen of it, and records a verdict on the epochs before the one named.</summary>
    /// <returns>The epoch, and the time from which writes are in question if earlier epochs await a verdict.</returns>
    public async Task<(string Epoch, long? InQuestionSince)> VisitAsync(string space, string judged = "", bool isWhole = false)
    {
        var call = seen.BeginCall(space);
        var answer = await link.RunAsync(
            s_visit, keys.Log(space), time.GetUtcNow().ToUnixTimeMilliseconds(), Position.NewEpoch(), call.Seen, judged, isWhole ? "whole" : "gap");
        var head = PositionIn(answer[0]);
        seen.TryNote(call, head);
        return (head.Epoch, (long)answer[1] is >= 0 and var since ? since : null);
    }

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

    private static Position PositionIn(RedisResult text) => Position.Parse((string?)text)!.Value;

    private Task<RedisResult> RunReadAsync(LogCall call, HistoryQuery query, string epoch, long start = 0, long before = 0, long left = 0) =>
        link.RunAsync(
            s_read,
            keys.Log(call.Log),
            time.GetUtcNow().ToUnixTimeMilliseconds(),
            Position.NewEpoch(),
            call.Seen,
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
