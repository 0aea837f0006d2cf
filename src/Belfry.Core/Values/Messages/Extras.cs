using System.Buffers;
using System.Collections.Frozen;

namespace Belfry;

/// <summary>
/// What travels with a message beside its channel and data. Both parts are JSON members as they were written, each
/// followed by a comma.
/// </summary>
/// <param name="Ext">The members of <c>ext</c>.</param>
/// <param name="Fields">Top-level fields that the protocol does not know.</param>
internal sealed record Extras(byte[] Ext, byte[] Fields)
{
    // A subscriber would obey a publisher's advice, or take a message with these fields for a reply of its own.
    private static readonly FrozenSet<string> s_privateFields = FrozenSet.Create(StringComparer.Ordinal,
        "id", "clientId", "advice", "successful", "error", "subscription", "connectionType", "version", "supportedConnectionTypes");

    private static readonly FrozenSet<string> s_privateExt = FrozenSet.Create(StringComparer.OrdinalIgnoreCase,
        "belfry", "user", "position", "since", "last", "replay", "recovered", "presence", "members", "filter", "key", SpelledCopies.HeardAs,
        "auth", "authorization", "authentication", "jwt", "apikey", "api_key", "api-key");

    private static readonly SearchValues<string> s_secretWords =
        SearchValues.Create(["token", "secret", "password", "signature", "credential"], StringComparison.OrdinalIgnoreCase);

    public int Size => Ext.Length + Fields.Length;

    /// <summary>The parts of a publisher's message that its subscribers may see.</summary>
    public static Extras? FromPublisher(ReadOnlySpan<byte> envelope) => Read(envelope, trusted: false);

    /// <summary>All that an outgoing hook left in a message, bar the fields that the server writes itself.</summary>
    public static Extras? FromServer(ReadOnlySpan<byte> envelope) => Read(envelope, trusted: true);

    private static Extras? Read(ReadOnlySpan<byte> envelope, bool trusted)
    {
        PooledBuffer ext = default, fields = default;
        foreach (var field in new JsonMembers(envelope))
        {
            if (field.Name is "ext")
            {
                foreach (var member in new JsonMembers(field.Value))
                {
                    if (trusted ? member.Name is not ("user" or "position" or "replay" or "presence") : !IsPrivateExt(member.Name))
                    {
                        Keep(member, ref ext);
                    }
                }
            }
            else if (field.Name is not ("channel" or "data") && (trusted || !s_privateFields.Contains(field.Name)))
            {
                Keep(field, ref fields);
            }
        }

        return ext.IsEmpty && fields.IsEmpty ? null : new Extras(ext.ToArrayAndRelease(), fields.ToArrayAndRelease());
    }

    private static bool IsPrivateExt(string name) => s_privateExt.Contains(name) || name.AsSpan().ContainsAny(s_secretWords);

    private static void Keep(JsonMember member, ref PooledBuffer kept)
    {
        kept.Append(member.Whole);
        kept.Append(","u8);
    }
}
