using Belfry.Engines;
using Microsoft.Extensions.Options;

namespace Belfry.Sqlite;

/// <summary>
/// The engine of a single node that keeps history and records on disk. While nothing needs storing it has no thread, holds
/// no lock and has not loaded SQLite.
/// </summary>
internal sealed class SqliteEngine : IEngine, IDisposable
{
    private readonly DataFolder _folder;
    private readonly BelfryOptions _options;
    private readonly IDispatcher _dispatcher;
    private readonly RecentKeys _keys;

    public SqliteEngine(
        DataFolder folder, IOptions<BelfryOptions> options, RuleSet rules, IDispatcher dispatcher, TimeProvider time, ILogger<SqliteEngine> logger)
    {
        (_folder, _options, _dispatcher, _keys) = (folder, options.Value, dispatcher, new RecentKeys(time));
        Writer = new Writer(() => new Store(folder, new Retention(rules, _options.Channels), time, logger), dispatcher, time, logger);
        Records = new SqliteRecords(Writer);
    }

    public Writer Writer { get; }

    public IRecordStore Records { get; }

    public IMemberStore Members { get; } = new MemoryMembers();

    public INodes Nodes { get; } = new OneNode();

    public EngineStatus Status => Writer.Status;

    private bool ExpectsWrites => _options.Channels.Any(rule => rule.History is not null) || _options.Accounts.Enabled
        || _options.Webhooks.Url is not null || _options.Tokens is not { Secret: null, PublicKey: null, JwksUrl: null };

    /// <summary>Opens the database if there is one or will be, so that a fault stops the start and not a later publish.</summary>
    /// <exception cref="BelfryException">The folder cannot be used.</exception>
    public void OpenIfNeeded()
    {
        if (ExpectsWrites || _folder.HasDatabase)
        {
            Writer.Open();
        }
    }

    public Task StartAsync(CancellationToken cancellationToken)
    {
        OpenIfNeeded();
        return Task.CompletedTask;
    }

    public Task DrainAsync() => Writer.Store is null ? Task.CompletedTask : Writer.WriteAsync(_ => true);

    public Task StopAsync(CancellationToken giveUp) => Writer.CloseAsync();

    public async ValueTask<bool> PublishAsync(Message message, IdempotencyKey? key = null)
    {
        if (message.Rule?.History is not null)
        {
            return await AppendAsync(message, key);
        }

        if (key is not null && !_keys.TryAdd(key))
        {
            return false;
        }

        await _dispatcher.Dispatch(message);
        return true;
    }

    // With no store there is no rule with history, and so nothing to resume.
    public ValueTask<HistoryPage> ReadAsync(HistoryQuery query) =>
        Writer.Store is { } store ? new(store.ReadHistoryAsync(query)) : new(new HistoryPage(new Position(Position.NewEpoch(), 0), [], 0, 0, 0));

    public void Dispose() => Writer.Dispose();

    private Task<bool> AppendAsync(Message message, IdempotencyKey? key)
    {
        var body = MessageCodec.Encode(message);
        return key?.Follows is null
            ? Writer.WriteAsync(transaction => transaction.Append(message, body, key), body.Length, message)
            : AppendInTurnAsync(message, body, key);
    }

    // Thrown only afterwards, since the others in its commit have done nothing wrong.
    private async Task<bool> AppendInTurnAsync(Message message, byte[] body, IdempotencyKey key)
    {
        var isInTurn = false;
        var isNew = await Writer.WriteAsync(
            transaction => (isInTurn = transaction.Remembers(key.Follows!)) && transaction.Append(message, body, key), body.Length, message);
        return isInTurn ? isNew : throw EngineException.OutOfTurn();
    }
}
