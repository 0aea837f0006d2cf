namespace Belfry;

/// <summary>What the server tells a session about one of its subscriptions.</summary>
/// <param name="Type">One of the constants here.</param>
/// <param name="Subscription">The name or pattern.</param>
/// <param name="Position">Where the subscription may be resumed from, if it has history.</param>
internal sealed record Notice(string Type, string Subscription, Position? Position = null)
{
    public const string Channel = "/meta/notice";

    /// <summary>The replay has caught up.</summary>
    public const string Live = "live";

    /// <summary>Messages were missed.</summary>
    public const string Gap = "gap";

    /// <summary>The server has made a subscription.</summary>
    public const string Subscribed = "subscribed";

    public const string Unsubscribed = "unsubscribed";

    /// <summary>Reads a message of <see cref="MessageKind.Notice"/>.</summary>
    public static Notice Of(Message message) => new(
        JsonText.StringOf(JsonText.Member(message.Data, "type")) ?? "",
        JsonText.StringOf(JsonText.Member(message.Data, "subscription")) ?? "",
        Belfry.Position.Parse(JsonText.StringOf(JsonText.Member(message.Data, "position"))));

    /// <param name="members">The JSON array of members, for the notice that opens a door with no subscribe reply.</param>
    public Message ToMessage(ReadOnlySpan<byte> members = default)
    {
        var json = default(PooledBuffer);
        json.Append("{"u8);
        json.AppendMember("\"type\":"u8, Type);
        json.AppendMember("\"subscription\":"u8, Subscription);
        json.AppendMember("\"position\":"u8, Position?.ToString());
        json.AppendMember("\"members\":"u8, members);
        json.CloseWith("}"u8);
        return new Message(Channel, json.ToArrayAndRelease()) { Kind = MessageKind.Notice };
    }
}
