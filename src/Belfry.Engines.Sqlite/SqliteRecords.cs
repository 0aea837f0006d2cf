using Belfry.Engines;

namespace Belfry.Sqlite;

/// <summary>The <c>records</c> table. Until the first write there may be no database, and every set is empty.</summary>
internal sealed class SqliteRecords(Writer writer) : IRecordStore
{
    public static string? Get(Database database, string set, string key) =>
        database.First("SELECT value FROM records WHERE name = ? AND key = ?", row => row.Text(0), set, key);

    public static List<KeyValuePair<string, string>> List(Database database, string set)
    {
        // Sorted here, since SQLite orders by UTF-8 and the contract by UTF-16.
        var records = database.All("SELECT key, value FROM records WHERE name = ?", row => KeyValuePair.Create(row.Text(0), row.Text(1)), set);
        records.Sort((one, other) => string.CompareOrdinal(one.Key, other.Key));
        return records;
    }

    public async ValueTask<string?> GetAsync(string set, string key) =>
        writer.Store is { } store ? await store.ReadAsync(database => Get(database, set, key)) : null;

    public async ValueTask<IReadOnlyList<KeyValuePair<string, string>>> ListAsync(string set) =>
        writer.Store is { } store ? await store.ReadAsync(database => List(database, set)) : [];

    public ValueTask<bool> AddAsync(string set, string key, string value) => new(writer.WriteAsync(
        transaction => transaction.Database.Change("INSERT INTO records VALUES (?, ?, ?) ON CONFLICT DO NOTHING", set, key, value) == 1,
        value.Length));

    public ValueTask PutAsync(string set, IReadOnlyList<KeyValuePair<string, string>> records) => WriteEachAsync(
        records,
        records.Sum(record => record.Value.Length),
        (database, record) => Put(database, set, record.Key, record.Value));

    public ValueTask PutEvenIfFullAsync(string set, string key, string value) =>
        new(writer.WriteAsync(transaction => Put(transaction.Database, set, key, value), value.Length, evenIfFull: true));

    public ValueTask RemoveAsync(string set, IReadOnlyList<string> keys) =>
        WriteEachAsync(keys, 0, (database, key) => database.Change("DELETE FROM records WHERE name = ? AND key = ?", set, key));

    private static bool Put(Database database, string set, string key, string value) =>
        database.Change("INSERT INTO records VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET value = ?3", set, key, value) == 1;

    private ValueTask WriteEachAsync<T>(IReadOnlyList<T> items, int size, Action<Database, T> write)
    {
        // The caller may reuse its list as soon as this returns.
        List<T> copy = [.. items];
        return copy.Count == 0 ? default : new(writer.WriteAsync(WriteAll, size));

        bool WriteAll(Transaction transaction)
        {
            copy.ForEach(item => write(transaction.Database, item));
            return true;
        }
    }
}
