using Belfry;
using Tutoring.Protocol;

namespace Tutoring.SignIn;

/// <summary>
/// The rules of <c>--open</c>, where anyone may be anyone. Each names one use of a channel, so every wildcard is
/// still refused, and no client can speak for the server.
/// </summary>
internal static class OpenRules
{
    // The first rule that matches decides, so the busiest channels come first.
    public static IEnumerable<ChannelRule> All =>
    [
        ToServer("/chat/*/*/send"),
        FromServer("/chat/*/*/receive"),
        ToServer(Channels.Claim),
        ToServer("/chat/*/*/joined"),
        ToServer("/chat/*/teacher/terminate"),
        FromServer("/chat/*/*/terminated"),
        FromServer("/chat/*/ready"),
        FromServer("/chat/*/lines"),
        FromServer("/presence/changed/*/*"),
        ToServer("/presence/*/connect"),
        ToServer("/presence/*/disconnect"),
        FromServer(Channels.Status),
        FromServer(Channels.Queue),
    ];

    private static ChannelRule ToServer(string match) => new() { Match = match, Publish = AllowedTo.Anyone };

    private static ChannelRule FromServer(string match) => new() { Match = match, Subscribe = AllowedTo.Anyone, ByNameOnly = true };
}
