using System.Text.Json;

namespace Belfry;

/// <summary>Someone who is in a channel: a user, over all their connections, or one anonymous connection.</summary>
public sealed class Member
{
    private const string AnonymousPrefix = "anonymous:";

    private readonly int _userEnd;

    /// <param name="json">The member as clients see it: <c>{"user":…,"info":…}</c>.</param>
    internal Member(byte[] json)
    {
        Json = json;
        var user = JsonText.Member(json, "user");
        User = JsonText.StringOf(user) ?? "";
        _userEnd = "{\"user\":".Length + user.Length;
    }

    /// <summary>The user's id, or for an anonymous member <c>anonymous:</c> and its connection's public id.</summary>
    public string User { get; }

    /// <summary>Whether it has no verified user.</summary>
    public bool IsAnonymous => !JsonText.Member(Json, "anonymous").IsEmpty;

    /// <summary>The <c>info</c> claim of the token that it joined with; JSON's <c>null</c> if there was none.</summary>
    public JsonElement Info => JsonElement.Parse(InfoJson, new JsonDocumentOptions { MaxDepth = int.MaxValue });

    /// <summary>Stands for all the subscribers of a channel without presence, to tell when it is occupied and vacated.</summary>
    internal static Member Anybody { get; } = new("{\"user\":\"\"}"u8.ToArray());

    internal byte[] Json { get; }

    internal ReadOnlySpan<byte> InfoJson => JsonText.Member(Json, "info");

    internal bool IsAnybody => User.Length == 0;

    /// <summary>Whether that JSON is of the same member, whose info may differ. The user comes first, always spelled alike.</summary>
    internal bool IsSameAs(ReadOnlySpan<byte> json) => json.StartsWith(Json.AsSpan(0, _userEnd));

    internal static Member Of(ISessionInfo session)
    {
        var json = default(PooledBuffer);
        json.Append("{"u8);
        json.AppendMember("\"user\":"u8, session.Identity?.UserId ?? AnonymousPrefix + session.PublicId);
        json.AppendMember("\"info\":"u8, session.Identity?.Info is [_, ..] info ? info : "null"u8);
        json.AppendMember("\"anonymous\":"u8, session.Identity?.UserId is null ? "true"u8 : []);
        json.CloseWith("}"u8);
        return new Member(json.ToArrayAndRelease());
    }

    /// <summary>The members as a JSON array.</summary>
    internal static byte[] ToJson(IEnumerable<Member> members)
    {
        var json = default(PooledBuffer);
        json.Append("["u8);
        foreach (var member in members)
        {
            json.AppendMember([], member.Json);
        }

        json.CloseWith("]"u8);
        return json.ToArrayAndRelease();
    }
}
