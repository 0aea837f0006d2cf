using System.Text.Json.Serialization;
using Tutoring.Model;

namespace Tutoring.Protocol;

/// <summary>The channels' names. apps/tutoring/README.md says what each carries.</summary>
internal static class Channels
{
    public const string Claim = "/presence/claim_student";
    public const string Status = "/presence/status";
    public const string Queue = "/presence/queue";

    public static string Connect(Role role) => $"/presence/{role.Name()}/connect";

    public static string Disconnect(Role role) => $"/presence/{role.Name()}/disconnect";

    /// <summary>Everyone listens here for as long as they are connected, so it also shows who has gone.</summary>
    public static string NewChat(Person person) => $"/presence/new_chat/{person.Role.Name()}/{person.Id}";

    public static Person? OwnerOfNewChat(string channel) =>
        channel.Split('/') is ["", "presence", "new_chat", var role, var id] ? Person.Parse(role, id) : null;

    public static string Changed(Person person) => $"/presence/changed/{person.Role.Name()}/{person.Id}";

    public static string OfChat(Chat chat, Role role, string verb) => $"/chat/{chat.Id}/{role.Name()}/{verb}";

    public static string Ready(Chat chat) => $"/chat/{chat.Id}/ready";

    public static string Lines(Chat chat) => $"/chat/{chat.Id}/lines";
}

/// <summary>What <c>new_chat</c> tells one side.</summary>
internal sealed record ChatChannels(
    string SendChannel,
    string ReceiveChannel,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? TerminateChannel,
    string TerminatedChannel,
    string JoinedChannel,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? ReadyChannel)
{
    public static ChatChannels For(Chat chat, Role role) => new(
        Channels.OfChat(chat, role, "send"),
        Channels.OfChat(chat, role, "receive"),
        role == Role.Teacher ? Channels.OfChat(chat, role, "terminate") : null,
        Channels.OfChat(chat, role, "terminated"),
        Channels.OfChat(chat, role, "joined"),
        role == Role.Teacher ? Channels.Ready(chat) : null);
}
