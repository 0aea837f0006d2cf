using System.Text.Json;
using Belfry.Client.Links;

namespace Belfry.Client.Protocol;

/// <summary>A message that expects one reply. It is used under the client's lock.</summary>
/// <param name="kind">How it travels.</param>
/// <param name="json">The message without the <c>id</c> and <c>clientId</c>, which are new each time that it is sent.</param>
internal abstract class Request(RequestKind kind, byte[] json)
{
    public RequestKind Kind => kind;

    public byte[] Json => json;

    /// <summary>Its id in the session that has it, or 0 while none has.</summary>
    public long Id { get; set; }

    /// <summary>When that session handed it to the link. Until then the server cannot have seen it.</summary>
    public long? SentAt { get; set; }

    /// <summary>Called in the order of arrival, before any later message is looked at.</summary>
    public abstract void OnReply(in Incoming reply);

    /// <summary>No reply came in time.</summary>
    /// <returns>Whether the session can go on without one.</returns>
    public virtual bool OnTimeout() => false;
}

/// <summary>A request under <c>/meta/</c>.</summary>
internal sealed class MetaRequest(string verb, Action<Utf8JsonWriter> members, Action<MetaReply> onReply)
    : Request(verb == "connect" ? RequestKind.Connect : RequestKind.Control, JsonBytes.Object(json =>
    {
        json.WriteString("channel", "/meta/" + verb);
        members(json);
    }))
{
    public override void OnReply(in Incoming reply) =>
        onReply(new(JsonBytes.Parse(reply.Json), reply.Successful == true ? null : reply.Refusal));
}

internal readonly record struct MetaReply(JsonElement Message, RefusedException? Refusal);
