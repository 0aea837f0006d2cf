using Belfry.Apps;
using DbUp;
using Microsoft.Data.Sqlite;
using Tutoring.Model;

namespace Tutoring.Storage.Sqlite;

/// <summary>The store of a single instance. Reads have a connection of their own, so that they never wait for a commit.</summary>
internal sealed class SqliteStore : IStore
{
    private readonly FileStream _folderLock;
    private readonly Database _writing;
    private readonly Database _reading;
    private readonly CommandWriter _writer;

    /// <exception cref="StartupException">The folder cannot be used.</exception>
    public SqliteStore(string folder)
    {
        try
        {
            // It holds private chats and the key that signs tokens.
            _ = OperatingSystem.IsWindows()
                ? Directory.CreateDirectory(folder)
                : Directory.CreateDirectory(folder, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);

            // A second instance would share the rows but not the messages. That takes Redis.
            _folderLock = File.Open(Path.Combine(folder, "tutoring.lock"), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);
            var source = new SqliteConnectionStringBuilder { DataSource = Path.Combine(folder, "tutoring.db"), Pooling = false }.ToString();
            (_writing, _reading) = (new Database(source), new Database(source));
            _writer = new CommandWriter(_writing);
            Migrate(source, folder);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or SqliteException)
        {
            throw new StartupException($"The data folder {folder} cannot be used: {error.Message}");
        }
    }

    public Task<IReadOnlyList<Change>> ApplyAsync(IReadOnlyList<Command> commands, long now) =>
        Task.FromResult<IReadOnlyList<Change>>(Apply(commands, now));

    public Task<Tally> ReadTallyAsync() => ReadAsync(_reading.ReadTally);

    public Task<Standing> ReadStandingAsync(Person person) => ReadAsync(() => _reading.ReadStanding(person));

    public Task<IReadOnlyList<Attendee>> ListPeopleAsync(Role role, long afterId, int count) =>
        ReadAsync<IReadOnlyList<Attendee>>(() => _reading.ListPeople(role, afterId, count));

    public Task<Chat?> FindChatAsync(string id) => ReadAsync(() => _reading.FindChat(id));

    public Task<IReadOnlyList<Chat>> ListChatsAsync(bool open, long beforeNumber, int count) =>
        ReadAsync<IReadOnlyList<Chat>>(() => _reading.ListChats(open, beforeNumber, count));

    public Task<IReadOnlyList<Line>> ReadLinesAsync(string chatId, int afterNumber) =>
        ReadAsync<IReadOnlyList<Line>>(() => _reading.ReadLines(chatId, afterNumber));

    public Task<long> AddAccountAsync(string name) => Task.FromResult(_writing.InTransaction(() => _writing.Number(
        "INSERT INTO accounts VALUES ((SELECT ifnull(max(id), ?1) + 1 FROM accounts), ?2) RETURNING id", IStore.AccountsAbove, name)!.Value));

    public Task<string> KeepSecretAsync(string name, string value) => Task.FromResult(_writing.InTransaction(() => _writing.Rows(
        "INSERT INTO secrets VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = value RETURNING value", row => row.Text(0), name, value)[0]));

    public async Task<bool> TryInTurnAsync(string name, Func<Task> work)
    {
        await work();
        return true;
    }

    public void Dispose()
    {
        _reading.Dispose();
        _writing.Dispose();
        _folderLock.Dispose();
    }

    private static void Migrate(string source, string folder)
    {
        var upgrader = DeployChanges.To.SqliteDatabase(source)
            .WithScriptsEmbeddedInAssembly(typeof(SqliteStore).Assembly)
            .WithVariablesDisabled()
            .WithTransactionPerScript()
            .LogToNowhere()
            .Build();
        if (upgrader.GetExecutedButNotDiscoveredScripts() is [var unknown, ..])
        {
            throw new StartupException($"The data in {folder} was written by a newer version, with the migration {unknown}.");
        }

        if (upgrader.PerformUpgrade() is { Successful: false } result)
        {
            throw new StartupException($"The data in {folder} cannot be migrated: {result.Error.Message}");
        }
    }

    private List<Change> Apply(IReadOnlyList<Command> commands, long now)
    {
        try
        {
            return _writer.Commit(commands, now);
        }
        catch (Exception error)
        {
            // One by one, only the command at fault fails.
            return commands.Count == 1 ? [new CommandFailed(error.Message)] : [.. commands.SelectMany(command => Apply([command], now))];
        }
    }

    private Task<T> ReadAsync<T>(Func<T> read) => Task.FromResult(_reading.InTransaction(read));
}
