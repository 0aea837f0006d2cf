using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>Each set of records is a hash.</summary>
internal sealed class RedisRecords(RedisLink link, RedisKeys names) : IRecordStore
{
    private static readonly string s_put = RedisLink.Script("even-if-full", "record");

    public async ValueTask<string?> GetAsync(string set, string key) =>
        await link.RunAsync(redis => redis.HashGetAsync(names.Records(set), key, RedisLink.AtMaster));

    public async ValueTask<IReadOnlyList<KeyValuePair<string, string>>> ListAsync(string set) =>
    [
        .. (await link.RunAsync(redis => redis.HashGetAllAsync(names.Records(set), RedisLink.AtMaster)))
            .Select(entry => KeyValuePair.Create(entry.Name.ToString(), entry.Value.ToString()))
            .OrderBy(record => record.Key, StringComparer.Ordinal),
    ];

    public async ValueTask<bool> AddAsync(string set, string key, string value) =>
        await link.RunAsync(redis => redis.HashSetAsync(names.Records(set), key, value, When.NotExists));

    public async ValueTask PutAsync(string set, IReadOnlyList<KeyValuePair<string, string>> records) => await link.RunAsync(async redis =>
    {
        await redis.HashSetAsync(names.Records(set), [.. records.Select(record => new HashEntry(record.Key, record.Value))]);
        return true;
    });

    public async ValueTask PutEvenIfFullAsync(string set, string key, string value) => await link.RunAsync(s_put, names.Records(set), key, value);

    public async ValueTask RemoveAsync(string set, IReadOnlyList<string> keys) =>
        await link.RunAsync(redis => redis.HashDeleteAsync(names.Records(set), [.. keys.Select(key => (RedisValue)key)]));
}
