namespace Belfry.Bayeux;

/// <summary>Faye's grammar for channel names, which is narrower than the broker's. It binds sessions that do not send <c>ext.belfry</c>.</summary>
internal static class BayeuxChannel
{
    public const string Handshake = "/meta/handshake";
    public const string Connect = "/meta/connect";
    public const string Subscribe = "/meta/subscribe";
    public const string Unsubscribe = "/meta/unsubscribe";
    public const string Disconnect = "/meta/disconnect";

    public static Refusal? CheckName(string name) => ChannelName.SuitsEveryClient(name) ? null : Refusal.InvalidChannel(name);

    public static Refusal? CheckPattern(string pattern) =>
        pattern is "/*" or "/**" || ChannelName.SuitsEveryClient(ChannelName.IsPattern(pattern) ? pattern.AsSpan(0, pattern.LastIndexOf('/')) : pattern)
            ? null
            : Refusal.InvalidChannel(pattern);
}
