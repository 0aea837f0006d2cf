using Belfry.Engines;

namespace Belfry.Authorizing;

/// <summary>The subscriptions that the backend has made for users, which each of their later connections gets.</summary>
internal sealed class StandingSubscriptions(IEngine engine, RuleSet rules)
{
    public async ValueTask<IReadOnlyList<string>> ListAsync(string userId) =>
        [.. (await engine.Records.ListAsync(SetOf(userId))).Select(record => record.Key)];

    /// <summary>One that is there in another spelling keeps that.</summary>
    public async ValueTask AddAsync(string userId, IReadOnlyList<string> patterns)
    {
        var stored = patterns.Any(pattern => rules.Spellings.Several(pattern) is not null) ? await ListAsync(userId) : [];
        var spelled = patterns.Select(pattern => rules.Spellings.All(pattern).FirstOrDefault(stored.Contains, pattern));
        await engine.Records.PutAsync(SetOf(userId), [.. spelled.Select(pattern => KeyValuePair.Create(pattern, ""))]);
    }

    /// <summary>Removes them in whatever spelling they were added.</summary>
    public ValueTask RemoveAsync(string userId, IReadOnlyList<string> patterns) =>
        engine.Records.RemoveAsync(SetOf(userId), [.. patterns.SelectMany(rules.Spellings.All).Distinct()]);

    private static string SetOf(string userId) => "standing/" + userId;
}
