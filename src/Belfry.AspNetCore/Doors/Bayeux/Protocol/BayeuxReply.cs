using Belfry.Subscribing;

namespace Belfry.Bayeux;

/// <summary>The answer to one request.</summary>
/// <param name="Channel">The request's channel.</param>
/// <param name="Id">The request's id, as it was written.</param>
/// <param name="ClientId">The session, if the reply names one.</param>
/// <param name="Refusal">Why it failed, or null.</param>
internal readonly record struct BayeuxReply(string? Channel, ReadOnlyMemory<byte> Id, string? ClientId, Refusal? Refusal)
{
    /// <summary>Further JSON members, each followed by a comma.</summary>
    public byte[]? Members { get; init; }

    /// <summary>A call's result, as JSON.</summary>
    public byte[]? Data { get; init; }

    /// <summary>Whether it only says that a publish was accepted.</summary>
    public bool IsAck => Refusal is null && Data is null && Channel is not null && !ChannelName.IsMeta(Channel);

    /// <summary>The reply that fits any request. What is particular to its channel is added here, also when it fails.</summary>
    public static BayeuxReply To(BayeuxRequest request, Refusal? refusal) => request.Channel switch
    {
        BayeuxChannel.Handshake => new(request.Channel, request.Id, null, refusal) { Members = BayeuxAdvice.FailedHandshake },
        BayeuxChannel.Connect => new(request.Channel, request.Id, null, refusal) { Members = BayeuxAdvice.StartOver },
        BayeuxChannel.Subscribe or BayeuxChannel.Unsubscribe when request.Field("subscription") is { IsEmpty: false } subscription =>
            new(request.Channel, request.Id, request.ClientId, refusal) { Members = [.. "\"subscription\":"u8, .. subscription, (byte)','] },
        _ => new(request.Channel, request.Id, request.ClientId, refusal),
    };

    public static BayeuxReply To(BayeuxRequest request, Subscribed subscribed)
    {
        var reply = To(request, subscribed.Refusal);
        if (subscribed is { Position: null, Recovered: null, Members: null })
        {
            return reply;
        }

        var json = default(PooledBuffer);
        json.Append(reply.Members);
        json.Append("\"ext\":{"u8);
        subscribed.AppendMembersTo(ref json);
        json.CloseWith("},"u8);
        return reply with { Members = json.ToArrayAndRelease() };
    }

    public void WriteTo(ref PooledBuffer json)
    {
        json.Append("{"u8);
        if (!Id.IsEmpty)
        {
            json.Append("\"id\":"u8);
            json.Append(Id.Span);
            json.Append(","u8);
        }

        json.AppendMember("\"clientId\":"u8, ClientId);
        json.AppendMember("\"channel\":"u8, Channel);
        json.Append(Refusal is null ? "\"successful\":true,"u8 : "\"successful\":false,"u8);
        json.AppendMember("\"error\":"u8, Refusal?.ToString());
        json.AppendMember("\"data\":"u8, Data.AsSpan());
        json.Append(Members);
        json.CloseWith("}"u8);
    }

    public byte[] ToJson()
    {
        var json = default(PooledBuffer);
        WriteTo(ref json);
        return json.ToArrayAndRelease();
    }
}
