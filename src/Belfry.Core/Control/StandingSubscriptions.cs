using Belfry.Engines;

namespace Belfry.Control;

/// <summary>The subscriptions that the backend has made for users, which each of their later connections gets.</summary>
internal sealed class StandingSubscriptions(IEngine engine)
{
    public async ValueTask<IReadOnlyList<string>> ListAsync(string userId) =>
        [.. (await engine.Records.ListAsync(SetOf(userId))).Select(record => record.Key)];

    public ValueTask AddAsync(string userId, IEnumerable<string> patterns) =>
        engine.Records.PutAsync(SetOf(userId), [.. patterns.Select(pattern => KeyValuePair.Create(pattern, ""))]);

    public ValueTask RemoveAsync(string userId, IReadOnlyList<string> patterns) => engine.Records.RemoveAsync(SetOf(userId), patterns);

    private static string SetOf(string userId) => "standing/" + userId;
}
