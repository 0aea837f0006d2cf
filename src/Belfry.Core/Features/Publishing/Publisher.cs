using Belfry.Access;
using Belfry.Authorizing;
using Belfry.Engines;
using Belfry.Events;
using Belfry.Hooks;
using Belfry.Sessions;
using Belfry.Telemetry;
using Microsoft.Extensions.Options;

namespace Belfry.Publishing;

/// <summary>A message that has passed every check, or why it has not. With neither, a hook has dropped it.</summary>
internal readonly record struct Prepared(Message? Message, Refusal? Refusal, IdempotencyKey? Key = null, ISessionInfo? Session = null);

/// <summary>
/// Publishing, for every door. It has two steps, so that a batch can be checked whole before any of it goes out, and so
/// that one publisher's messages can share a commit.
/// </summary>
internal sealed partial class Publisher(
    IOptions<BelfryOptions> options, NodeState state, RuleSet rules, AccessPolicy access, BackendCallback callback, HookPipeline hooks, IEngine engine,
    EventFeed events, Totals totals, Timings timings, AlarmClock clock, ILogger<Publisher> logger, ICluster? cluster = null,
    IOrderLog? orders = null)
{
    // A key this long is taken to be random, and so the sender's own even when the sender is anonymous.
    private const int UnguessableKeyLength = 16;

    private static readonly TimeSpan s_keyLifetime = TimeSpan.FromMinutes(5);
    private static readonly Refusal s_failed = new(500, "", "The server failed");

    private readonly RateLimiter? _rate = options.Value.Limits.MaxPublishRate is { } most ? new(most, TimeSpan.FromSeconds(1), clock) : null;
    private Task _lastTurn = Task.CompletedTask;

    /// <summary>Checks a message that has passed the incoming hooks. It waits only for a callback, a schema, or a node that was away.</summary>
    public ValueTask<Prepared> PrepareAsync(Message message, in Requester who) =>
        orders is null || who.Session is null ? CheckAsync(message, who) : CheckAfterOrdersAsync(message, who, orders);

    /// <summary>Publishes. On a channel with history it completes once the message is stored; see <see cref="IEngine.PublishAsync"/>.</summary>
    public async ValueTask<Refusal?> CommitAsync(Prepared prepared, Action<Message>? onPublished = null)
    {
        if (prepared.Message is not { } message)
        {
            return prepared.Refusal;
        }

        // Publishes that share a commit resume in any order, and their events must not.
        var turn = (message.Rule?.History is not null || cluster is not null) && events.IsWanted(BelfryEventType.Publish)
            ? new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously)
            : null;
        var earlier = turn is null ? Task.CompletedTask : Interlocked.Exchange(ref _lastTurn, turn.Task);
        try
        {
            var isPlain = message.Rule?.History is null && !Tracing.IsOn;
            if (await (isPlain ? engine.PublishAsync(message, prepared.Key) : PublishObservedAsync(message, prepared.Key)))
            {
                totals.MessagesIn.Add(1);
                await earlier;
                events.Raise(BelfryEventType.Publish, prepared.Session, message.Channel, message.Data, message.User);
                onPublished?.Invoke(message);
            }

            return null;
        }
        catch (EngineException error)
        {
            return error.Refusal.Of(message.User, message.Channel);
        }
        finally
        {
            await earlier;
            turn?.SetResult();
        }
    }

    /// <summary>Publishes several in order, letting neighbours share a commit. It gives the first refusal, and sends no more after it.</summary>
    /// <param name="batch">The messages.</param>
    /// <param name="onPublished">Called, on any thread, for each that went out: not for a repeat.</param>
    public async ValueTask<Refusal?> CommitAllAsync(IEnumerable<Prepared> batch, Action<Message>? onPublished = null)
    {
        var sender = new BatchSender();
        foreach (var prepared in batch)
        {
            await PublishWindow.SendAsync(sender, this, prepared, onPublished);
        }

        await sender.Window.Pending;
        return sender.FirstRefusal;
    }

    /// <summary>Logs a fault in a commit that nobody is waiting for, and gives what to tell its publisher.</summary>
    public Refusal Report(Exception error)
    {
        LogFailed(error);
        return s_failed;
    }

    private static Prepared Refuse(Refusal refusal, Message message, in Requester who) => new(null, refusal.Of(who.Identity?.UserId, message.Channel));

    private static Prepared Accept(Message message, in Requester who)
    {
        message.User = who.Identity?.UserId;
        message.Rule = message.IsService ? null : message.Rule;
        if (who.ExtField("key") is not { IsEmpty: false } given)
        {
            return new Prepared(message, null, null, who.Session);
        }

        // An empty key, or true, is a slip that would have every later message taken for a repeat.
        var key = given[0] is (byte)'-' or (>= (byte)'0' and <= (byte)'9') ? System.Text.Encoding.UTF8.GetString(given) : JsonText.StringOf(given);
        if (string.IsNullOrEmpty(key))
        {
            return Refuse(Refusal.BadField("key", "a number or a string that is not empty"), message, who);
        }

        // An anonymous client's retry may come on a new session, but a short key such as "1" will be another client's too.
        var publisher = who.Caller.IsTrusted ? "server"
            : message.User is not null ? "user " + ChannelName.SegmentFor(message.User)
            : key.Length >= UnguessableKeyLength ? "anonymous"
            : who.Session?.Id ?? who.Caller.Address?.ToString();
        return new Prepared(message, null, new IdempotencyKey(Secrets.Fingerprint($"{publisher}\n{message.Channel}\n{key}"), s_keyLifetime), who.Session);
    }

    private async ValueTask<Prepared> CheckAfterOrdersAsync(Message message, Requester who, IOrderLog log) =>
        await MissedOrders.CheckAsync(log, who.Session!) is { } refusal ? Refuse(refusal, message, who) : await CheckAsync(message, who);

    private ValueTask<Prepared> CheckAsync(Message message, in Requester who)
    {
        if (state.IsStopping && !who.IsFinishing)
        {
            return new(new Prepared(null, Refusal.Stopping));
        }

        var grant = Grant.ByRule;
        var refusal = ChannelName.Check(message.Channel, mayBePattern: false, options.Value.Limits)
            ?? access.CheckPublish(who, message.Channel, out grant)
            ?? CheckRate(who, grant);
        if (refusal is not null)
        {
            return new(Refuse(refusal, message, who));
        }

        message = UnderCanonicalName(message);
        message.Rule = rules.For(message.Channel);
        var asksBackend = grant != Grant.AsBackend && callback.Covers(CallbackEvent.Publish);
        return asksBackend || message.Rule?.Schema is not null ? PrepareSlowlyAsync(message, who, asksBackend, grant) : new(Accept(message, who));
    }

    private Message UnderCanonicalName(Message message) =>
        rules.Spellings.Canonical(message.Channel) is var name && name != message.Channel ? message.With(name, message.Data) : message;

    // Apart, so that a message with nothing to store and nobody tracing does not carry these locals.
    private async ValueTask<bool> PublishObservedAsync(Message message, IdempotencyKey? key)
    {
        using var span = Tracing.StartStep("belfry.commit")?.WithChannel(message.Channel);
        var (began, outcome) = (timings.Storing.Begin(), RefusalCause.Failed);
        try
        {
            var isNew = await engine.PublishAsync(message, key);
            outcome = Totals.Ok;
            return isNew;
        }
        catch (EngineException error)
        {
            span?.Fail(error.Refusal.Cause);
            throw;
        }
        finally
        {
            if (message.Rule?.History is not null)
            {
                totals.Writes.Add(outcome);
                timings.Storing.End(began, outcome);
            }
        }
    }

    private Refusal? CheckRate(in Requester who, Grant grant)
    {
        if (_rate is null || grant == Grant.AsBackend)
        {
            return null;
        }

        var sender = who.Identity?.UserId ?? who.Session?.Id ?? (object?)who.Caller.Address ?? "";
        return _rate.TryTake(sender) ? null : Refusal.TooFast(options.Value.Limits);
    }

    private async ValueTask<Prepared> PrepareSlowlyAsync(Message message, Requester who, bool asksBackend, Grant grant)
    {
        if (asksBackend)
        {
            var verdict = await callback.AskAsync(CallbackEvent.Publish, who, message.Channel, message.Data);
            var channel = ChannelName.Normalize(JsonText.StringOf(verdict.Change("channel")) ?? message.Channel);
            var data = verdict.Change("data") is { IsEmpty: false } changed ? changed.ToArray() : message.Data;

            // The limit on length holds for the name as it was published, which escaping may have made longer.
            if ((verdict.Refusal ?? (channel == message.Channel ? null : ChannelName.Check(channel, mayBePattern: false, options.Value.Limits))
                ?? access.CheckPublish(Requester.Server, channel, out _)) is { } refusal)
            {
                return Refuse(refusal, message, who);
            }

            message = UnderCanonicalName(message.With(channel, data));
            message.Rule = rules.For(channel);
        }

        // A backend's item for particular doors alone has no data to check. A client's binary frame must not pass so.
        if (message.Rule?.Schema is { } schema && (message.Data.Length > 0 || grant != Grant.AsBackend))
        {
            // A schema's patterns are the user's code, and can take as long as any hook.
            await hooks.Threads;
            if (schema.Check(message.Data) is { } misfit)
            {
                return Refuse(misfit, message, who);
            }
        }

        return Accept(message, who);
    }

    [LoggerMessage(LogLevel.Error, "Publishing a message failed.")]
    private partial void LogFailed(Exception error);

    private sealed class BatchSender : IPublishSender
    {
        private PublishWindow _window;

        public ref PublishWindow Window => ref _window;

        public Refusal? FirstRefusal { get; private set; }

        public bool IsSetBackBy(Refusal refusal) => true;

        public ValueTask FinishAsync(Refusal? refusal)
        {
            FirstRefusal ??= refusal;
            return default;
        }
    }
}
