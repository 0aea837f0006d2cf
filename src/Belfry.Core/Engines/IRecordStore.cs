namespace Belfry.Engines;

/// <summary>
/// Named sets of text by key, for standing subscriptions, revocations, accounts, secrets and the webhook outbox. Each
/// write is atomic and as durable as the engine is when its task completes, and writes take effect in the order made.
/// </summary>
internal interface IRecordStore
{
    ValueTask<string?> GetAsync(string set, string key);

    /// <summary>All of a set, in the ordinal order of its keys.</summary>
    ValueTask<IReadOnlyList<KeyValuePair<string, string>>> ListAsync(string set);

    /// <summary>Writes only if the key is absent, and says whether it did.</summary>
    ValueTask<bool> AddAsync(string set, string key, string value);

    ValueTask PutAsync(string set, IReadOnlyList<KeyValuePair<string, string>> records);

    /// <summary>For a record that takes access away, which an engine that refuses writes at a limit of memory takes all the same.</summary>
    ValueTask PutEvenIfFullAsync(string set, string key, string value) => PutAsync(set, [new(key, value)]);

    ValueTask RemoveAsync(string set, IReadOnlyList<string> keys);
}
