using Belfry.Accounts;
using Belfry.Api;
using Belfry.Control;
using Belfry.Epcp;
using Belfry.Publish;
using static Belfry.Api.ApiAccess;

namespace Belfry.Hosting;

/// <summary>The one table from which the routes are mapped and the OpenAPI document is written.</summary>
internal static class ApiRoutes
{
    public static ApiRoute[] For(BelfryOptions options) => [.. Publishing(), .. Control(), .. Tokens(), .. options.Accounts.Enabled ? Accounts() : []];

    private static ApiRoute[] Publishing() =>
    [
        new("publishToChannel", "POST", "/publish/{channel}", Publisher, "Publish the body as one message",
            By<PublishEndpoint>((door, context) => door.PublishAsync(context)), ["channelInPath", "idempotencyKey"], Body: "Data", Reply: "Receipt"),
        new("publish", "POST", "/publish/", Publisher, "Publish EPCP items, all or none",
            By<EpcpEndpoint>((door, context) => door.PublishAsync(context)), ["idempotencyKey"], Body: "Items", Reply: "Published"),
        new("publishInRealm", "POST", "/realm/{realm}/publish/", Publisher, "The same, at Fanout Cloud's address",
            By<EpcpEndpoint>((door, context) => door.PublishAsync(context)), ["realm", "idempotencyKey"], Body: "Items", Reply: "Published"),
    ];

    private static ApiRoute[] Control() =>
    [
        new("notify", "POST", "/control/notify", Backend, "Send an event to channels or users",
            By<NotifyEndpoint>((door, context) => door.NotifyAsync(context)), ["notifyMethod", "add", "idempotencyKey"], Body: "Notification"),
        new("subscribe", "POST", "/control/subscription/subscribe", Backend, "Subscribe users for good, or the connections now in some channels",
            By<CommandEndpoints>((door, context) => door.ChangeAsync(context, subscribe: true)), ["method"], Body: "Document"),
        new("unsubscribe", "POST", "/control/subscription/unsubscribe", Backend, "Unsubscribe users, or the connections now in some channels",
            By<CommandEndpoints>((door, context) => door.ChangeAsync(context, subscribe: false)), ["method"], Body: "Document"),
        new("disconnect", "POST", "/control/disconnect", Backend, "End a user's connections, or one connection",
            By<CommandEndpoints>((door, context) => door.DisconnectAsync(context)), ["userFilter", "connectionId"], Reply: "Counted"),
        new("revoke", "POST", "/control/revoke", Backend, "Void the tokens issued to a user until now, and end the connections that use them",
            By<CommandEndpoints>((door, context) => door.RevokeAsync(context)), ["userId"], Reply: "Counted"),
        new("searchSubscriptions", "GET", "/control/search/subscriptions", Backend, "The channels of a user's connections, and the standing ones",
            By<SearchEndpoints>((door, context) => door.SubscriptionsAsync(context)), ["userId"], Reply: "ChannelNames"),
        new("searchParticipants", "GET", "/control/search/participants", Backend, "The users who subscribe to a channel by name",
            By<SearchEndpoints>((door, context) => door.ParticipantsAsync(context)), ["channel"], Reply: "UserIds"),
        new("searchUsers", "GET", "/control/search/users", Backend, "The users who are connected",
            By<SearchEndpoints>((door, context) => door.UsersAsync(context)), [], Reply: "UserIds"),
        new("listChannels", "GET", "/control/channels", Backend, "The names and patterns that have subscribers",
            By<SearchEndpoints>((door, context) => door.ChannelsAsync(context)), ["prefix", "after", "limit"], Reply: "ChannelPage"),
        new("listConnections", "GET", "/control/connections", Backend, "The clients' connections",
            By<SearchEndpoints>((door, context) => door.ConnectionsAsync(context)), ["userFilter", "channelFilter", "after", "limit"],
            Reply: "ConnectionPage"),
        new("getHistory", "GET", "/control/history", Backend, "A page of the history of a channel or pattern, oldest first",
            By<ChannelEndpoints>((door, context) => door.HistoryAsync(context)), ["channel", "since", "last", "limit"], Reply: "HistoryPage"),
        new("getPresence", "GET", "/control/presence", Backend, "The members of a channel",
            By<ChannelEndpoints>((door, context) => door.PresenceAsync(context)), ["channel"], Reply: "Presence"),
    ];

    private static ApiRoute[] Tokens() =>
    [
        new("testJwt", "GET", "/auth/test-jwt", Client, "Check a token, given as Bearer or in its cookie",
            By<TokenEndpoints>((door, context) => door.TestAsync(context)), []),
        new("renew", "POST", "/auth/renew", Client, "Give this token to the connections that hold the previous one",
            By<TokenEndpoints>((door, context) => door.RenewAsync(context)), [], Body: "Renewal", Reply: "Counted"),
        new("updateJwtSecret", "PUT", "/auth/update-jwt-secret", Backend, "Replace the shared secret of tokens",
            By<TokenEndpoints>((door, context) => door.UpdateSecretAsync(context)), [], Body: "NewSecret"),
    ];

    private static ApiRoute[] Accounts() =>
    [
        new("register", "POST", "/auth/register", Visitor, "Make an account",
            By<AccountEndpoints>((door, context) => door.RegisterAsync(context)), [], Body: "Credentials", Reply: "Registered"),
        new("login", "POST", "/auth/login", Visitor, "Get a token, in the body and in a cookie",
            By<AccountEndpoints>((door, context) => door.LoginAsync(context)), [], Body: "Credentials", Reply: "LoggedIn"),
        new("logout", "POST", "/auth/logout", Visitor, "Remove the cookie",
            By<AccountEndpoints>((door, context) => door.LogoutAsync(context)), []),
    ];

    private static Func<IServiceProvider, HttpContext, Task> By<T>(Func<T, HttpContext, Task> handle)
        where T : class => (services, context) => handle(services.GetRequiredService<T>(), context);
}
