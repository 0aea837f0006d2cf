using System.Text.Json.Nodes;

namespace Belfry;

/// <summary>What an in-process subscription asks for beside the live messages.</summary>
public sealed class SubscriptionOptions
{
    /// <summary>Replays what came after this position. If that cannot be done in full, the first message has <see cref="Message{T}.FollowsGap"/>.</summary>
    public string? Since { get; init; }

    /// <summary>Replays this many of the newest messages.</summary>
    public int? Last { get; init; }

    /// <summary>Lets through only messages in whose data each named field has one of its values: <c>{"ticker":["A","B"]}</c>.</summary>
    public JsonObject? Filter { get; init; }

    /// <summary>
    /// Gives each message to only one of the subscriptions with this name, over all nodes, instead of to each. It is
    /// the first to read it, and if that one then fails, no other gets it.
    /// </summary>
    public string? Group { get; init; }

    internal byte[] ToExt() =>
        System.Text.Json.JsonSerializer.SerializeToUtf8Bytes(new JsonObject { ["since"] = Since, ["last"] = Last, ["filter"] = Filter?.DeepClone() });
}

/// <summary>How an in-process message is published.</summary>
public sealed class PublishOptions
{
    /// <summary>An idempotency key: a repeat on the same channel within five minutes succeeds and publishes nothing.</summary>
    public string? Key { get; init; }

    internal byte[] ToExt() => Key is null ? [] : [.. "{\"key\":"u8, .. JsonText.Quote(Key), (byte)'}'];
}
