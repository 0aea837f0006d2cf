namespace Belfry.Chat.Realtime;

/// <summary>
/// The channels, and who may use them. None has history, because the database is the history: a page loads from the API
/// each time that its subscription goes live. That also covers a crash between storing a change and pushing it.
/// </summary>
internal static class ChatChannels
{
    public const string Rooms = "/rooms";

    public static ChannelRule[] Rules =>
    [
        new() { Match = Rooms, Subscribe = AllowedTo.Anyone },
        new() { Match = "/messages/*", Subscribe = AllowedTo.Anyone },
        new() { Match = "/rooms/*", Subscribe = AllowedTo.Anyone, Publish = AllowedTo.Users, Presence = true, Schema = SchemaOf("typing") },
        new() { Match = "/users/{user}", Subscribe = AllowedTo.Users, Publish = AllowedTo.Users, Schema = SchemaOf("private-channel") },
    ];

    public static string OfMessages(string room) => $"/messages/{room}";

    public static string OfUser(long id) => $"/users/{id}";

    private static string SchemaOf(string name) => Path.Combine(AppContext.BaseDirectory, "Realtime", $"{name}.schema.json");
}
