using System.Runtime.CompilerServices;
using Belfry.Engines;
using Belfry.Redis;
using Belfry.Server.Configuration;
using Belfry.Sqlite;

namespace Belfry.Server.Explaining;

/// <summary>
/// A server's records as another process sees them, whether or not that server runs. What is written here stays in memory,
/// so that looking changes nothing.
/// </summary>
internal sealed class StoredRecords(
    Func<string, string, ValueTask<string?>> get, Func<string, ValueTask<IReadOnlyList<KeyValuePair<string, string>>>> list, IDisposable? source)
    : IRecordStore, IDisposable
{
    private readonly MemoryRecords _written = new();

    public static StoredRecords None() => new((_, _) => default, _ => new([]), null);

    /// <exception cref="BelfryException">The storage cannot be read.</exception>
    public static async Task<StoredRecords> OpenAsync(ServerConfiguration configuration, ILoggerFactory loggers) =>
        configuration.Server.Redis is { } redis ? await InRedisAsync(redis, loggers) : InFolder(new DataFolder(configuration.DataFolder));

    public async ValueTask<string?> GetAsync(string set, string key) => await _written.GetAsync(set, key) ?? await get(set, key);

    public async ValueTask<IReadOnlyList<KeyValuePair<string, string>>> ListAsync(string set) =>
        [.. (await _written.ListAsync(set)).UnionBy(await list(set), record => record.Key).OrderBy(record => record.Key, StringComparer.Ordinal)];

    public async ValueTask<bool> AddAsync(string set, string key, string value) => await get(set, key) is null && await _written.AddAsync(set, key, value);

    public ValueTask PutAsync(string set, IReadOnlyList<KeyValuePair<string, string>> records) => _written.PutAsync(set, records);

    public ValueTask RemoveAsync(string set, IReadOnlyList<string> keys) => _written.RemoveAsync(set, keys);

    public void Dispose() => source?.Dispose();

    private static StoredRecords InFolder(DataFolder folder) => RecordReader.Open(folder) is { } reader
        ? new((set, key) => new(reader.Get(set, key)), set => new(reader.List(set)), reader)
        : None();

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static async Task<StoredRecords> InRedisAsync(RedisOptions options, ILoggerFactory loggers)
    {
        var link = new RedisLink(options, loggers.CreateLogger<RedisLink>());
        try
        {
            await link.ConnectAsync();
        }
        catch
        {
            link.Dispose();
            throw;
        }

        var records = new RedisRecords(link, new RedisKeys(options.Prefix, RedisSettings.Of(options).DefaultDatabase ?? 0));
        return new(records.GetAsync, records.ListAsync, link);
    }
}
