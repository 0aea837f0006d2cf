using System.Net;

namespace Belfry;

/// <summary>What a door knows of whoever sent a request. Nothing in it has been verified by the broker yet.</summary>
internal sealed class Caller
{
    /// <summary>Code in this process.</summary>
    public static Caller Server { get; } = new() { IsServer = true, IsTrusted = true };

    public bool IsServer { get; private init; }

    /// <summary>Whether no access rule binds it: it is in this process, or it has the API key.</summary>
    public bool IsTrusted { get; init; }

    /// <summary>Whether it is a program on this machine or a page served from it, with no proxy between.</summary>
    public bool IsLocal { get; init; }

    /// <summary>The client's own address, as far as trusted proxies tell it.</summary>
    public IPAddress? Address { get; init; }

    /// <summary>Null if it presented none.</summary>
    public Credentials? Credentials { get; init; }

    /// <summary>Kept only while there are hooks or a callback to read it.</summary>
    public IRequestRecord? Request { get; init; }
}

/// <summary>What came with a request to say who sent it, the strongest first.</summary>
/// <param name="Token">A JWT that was presented on purpose, so a bad one is refused.</param>
/// <param name="HostUser">Whom the embedding application has signed in.</param>
/// <param name="Cookie">A JWT that the browser added by itself, so a stale one just counts for nothing.</param>
internal sealed record Credentials(string? Token, Identity? HostUser, string? Cookie)
{
    public override string ToString() => nameof(Credentials);
}

/// <summary>A door's lasting copy of a request.</summary>
internal interface IRequestRecord
{
    string? Header(string name);

    /// <summary>As much of it as can travel to another node.</summary>
    System.Text.Json.JsonElement ToJson();
}

/// <summary>What the rules, the telemetry and the backend may know of a session.</summary>
internal interface ISessionInfo
{
    /// <summary>160 random bits: on Bayeux this is the session's only credential.</summary>
    string Id { get; }

    /// <summary>Names the session to backends and other clients without giving its credential away.</summary>
    string PublicId { get; }

    /// <summary>The door's name in lists and metrics: <c>bayeux</c>, <c>ws</c>, <c>sse</c> and so on.</summary>
    string Door { get; }

    /// <summary>Who holds the session now.</summary>
    Caller Caller { get; }

    Identity? Identity { get; }

    /// <summary>Null while it lasts.</summary>
    SessionEnd? End { get; }
}

/// <summary>Who is asking to publish or subscribe.</summary>
/// <param name="Caller">The request that it came by.</param>
/// <param name="Identity">Its verified identity, if any.</param>
/// <param name="Session">Its session, if any.</param>
/// <param name="Ext">The JSON of the message's <c>ext</c>. Doors other than Bayeux make one from their query string.</param>
internal readonly record struct Requester(Caller Caller, Identity? Identity, ISessionInfo? Session, ReadOnlyMemory<byte> Ext)
{
    public static Requester Server { get; } = new(Caller.Server, null, null, default);

    /// <summary>Whether a hook has let it past the access rules.</summary>
    public bool IsAllowed { get; init; }

    /// <summary>Whether it is work that a stop waits for, and so may still publish.</summary>
    public bool IsFinishing { get; init; }

    public static Requester Of(ISessionInfo session, ReadOnlyMemory<byte> ext = default) => new(session.Caller, session.Identity, session, ext);

    /// <summary>The JSON text of a field of <see cref="Ext"/>, or nothing if it is absent or null.</summary>
    public ReadOnlySpan<byte> ExtField(string name) =>
        !Ext.IsEmpty && JsonText.Member(Ext.Span, name) is var value && !value.SequenceEqual("null"u8) ? value : [];

    public string? ExtString(string name) => JsonText.StringOf(ExtField(name));
}
