namespace Belfry.Tests.Core.History;

/// <summary>What a model client knows of one subscription. Messages are numbered in the order published.</summary>
internal sealed class Follower(string pattern)
{
    public string Pattern => pattern;

    public string? Position { get; set; }

    public FollowerState State { get; set; }

    public List<int> Received { get; } = [];

    public List<ToldGap> Gaps { get; } = [];

    public int Newest => Received.Count == 0 ? -1 : Received[^1];

    public void Receive(int number, string position)
    {
        Assert.True(number > Newest, $"{pattern} got {number} after {Newest}.");
        Received.Add(number);
        Position = position;
    }
}

internal enum FollowerState
{
    AwaitingReply,
    Replaying,
    Live,
}

/// <param name="From">The position that the client had.</param>
/// <param name="Newest">The last message that it had.</param>
/// <param name="Published">How many had been published, or begun to be.</param>
/// <param name="Restarts">How many restarts there had been.</param>
internal sealed record ToldGap(string From, int Newest, int Published, int Restarts);

/// <summary>A client that keeps its positions across cuts, by the rules of docs/delivery.md.</summary>
internal abstract class ModelClient(Follower[] followers)
{
    public Follower[] Followers => followers;

    /// <summary>Drops the connection with all that was not read yet, and subscribes again from its positions.</summary>
    public abstract Task ResumeAsync(bool mayKeepSession);

    /// <summary>Handles one message.</summary>
    public abstract Task ReadAsync();

    public abstract ValueTask CutAsync();
}
