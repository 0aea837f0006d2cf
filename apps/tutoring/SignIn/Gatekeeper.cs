using System.Text.Json;
using Belfry;
using Tutoring.Model;
using Tutoring.Protocol;
using Tutoring.Storage;

namespace Tutoring.SignIn;

/// <summary>
/// Who may use which channel. No rule lets a client in, so all that this hook does not allow is refused. It allows whole
/// names only, and so never a wildcard.
/// </summary>
internal sealed class Gatekeeper(IStore store)
{
    public async ValueTask CheckAsync(HookContext context)
    {
        var isSubscribe = context.Channel == "/meta/subscribe";
        if (context.IsServer || (!isSubscribe && context.Channel.StartsWith("/meta/", StringComparison.Ordinal)))
        {
            return;
        }

        var refusal = Person.FromUserId(context.UserId) is not { } person ? "403::Sign in first"
            : isSubscribe ? await CheckSubscribeAsync(person, context.Subscriptions)
            : await CheckPublishAsync(person, context);
        if (refusal is null)
        {
            context.Allow();
        }
        else
        {
            context.Refuse(refusal);
        }
    }

    private async Task<string?> CheckSubscribeAsync(Person person, IReadOnlyList<string> channels)
    {
        foreach (var channel in channels)
        {
            if (!await MayHearAsync(person, channel))
            {
                return "403::That channel is not yours to read";
            }
        }

        return null;
    }

    private async Task<bool> MayHearAsync(Person person, string channel)
    {
        if (channel.Split('/') is not ["", "chat", var chatId, ..])
        {
            return channel == Channels.Queue || channel == Channels.NewChat(person) || channel == Channels.Changed(person)
                || (channel == Channels.Status && person.Role != Role.Student);
        }

        return await store.FindChatAsync(chatId) is { } chat && chat.Has(person) && ChatChannels.For(chat, person.Role) is var own
            && (channel == own.ReceiveChannel || channel == own.TerminatedChannel || channel == own.ReadyChannel
                || channel == Channels.Lines(chat));
    }

    private async Task<string?> CheckPublishAsync(Person person, HookContext context)
    {
        Command? command;
        try
        {
            command = CommandParser.Parse(context.Channel, JsonSerializer.SerializeToUtf8Bytes(context.Data));
        }
        catch (Exception error) when (error is FormatException or JsonException)
        {
            return $"400::{error.Message}";
        }

        return command switch
        {
            Connect connect => connect.Person == person ? null : "403::You can connect only as yourself",
            Leave leave => leave.Person == person ? null : "403::You can disconnect only yourself",
            Claim claim => new Person(Role.Teacher, claim.TeacherId) == person ? null : "403::Only teachers can claim, and only for themselves",
            ChatCommand inChat => await store.FindChatAsync(inChat.ChatId) switch
            {
                var chat when chat?.Member(inChat.Role) != person => "403::That side of the chat is not yours",
                { EndedAt: not null } when inChat is Say => "409::The chat has ended",
                _ => null,
            },
            _ => "403::That channel takes no messages from clients",
        };
    }
}
