using System.Buffers;
using Belfry.Access;
using Belfry.Channels;

namespace Belfry.Bayeux;

/// <summary>Faye's grammar for channel names, which is narrower than the broker's. It binds sessions that do not send <c>ext.belfry</c>.</summary>
internal static class BayeuxChannel
{
    public const string Handshake = "/meta/handshake";
    public const string Connect = "/meta/connect";
    public const string Subscribe = "/meta/subscribe";
    public const string Unsubscribe = "/meta/unsubscribe";
    public const string Disconnect = "/meta/disconnect";

    private static readonly SearchValues<char> s_nameCharacters =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_!~()$@/");

    public static bool IsName(ReadOnlySpan<char> name) =>
        name is ['/', .., not '/'] && !name.ContainsAnyExcept(s_nameCharacters) && !name.Contains("//", StringComparison.Ordinal);

    public static Refusal? CheckName(string name) => IsName(name) ? null : Refusal.InvalidChannel(name);

    public static Refusal? CheckPattern(string pattern) =>
        pattern is "/*" or "/**" || IsName(ChannelName.IsPattern(pattern) ? pattern.AsSpan(0, pattern.LastIndexOf('/')) : pattern)
            ? null
            : Refusal.InvalidChannel(pattern);
}
