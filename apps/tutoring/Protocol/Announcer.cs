using Belfry;
using Tutoring.Model;

namespace Tutoring.Protocol;

/// <summary>Tells clients of changes that have been stored. It never throws, so one chat's trouble stays its own.</summary>
internal sealed partial class Announcer(BelfryServer belfry, StatusBulletin status, QueueBulletin queue, ILogger<Announcer> logger)
{
    public async Task AnnounceAsync(IReadOnlyList<Change> changes)
    {
        // With Redis each publish is a round trip, so different chats' lines go side by side. All else keeps its order.
        Dictionary<string, Task> relaying = [];
        foreach (var change in changes)
        {
            if (change is LineAdded { Chat.Id: var chatId })
            {
                var relay = AnnounceAsync(change, after: relaying.GetValueOrDefault(chatId, Task.CompletedTask));
                if (!relay.IsCompleted)
                {
                    relaying[chatId] = relay;
                }
            }
            else
            {
                await AnnounceAsync(change, after: Task.WhenAll(relaying.Values));
                relaying.Clear();
            }
        }

        await Task.WhenAll(relaying.Values);
    }

    private async Task AnnounceAsync(Change change, Task after)
    {
        await after;
        try
        {
            await (change switch
            {
                LineAdded added => RelayAsync(added),
                ChatOffered(var chat, var role) => belfry.PublishAsync(Channels.NewChat(chat.Member(role)), ChatChannels.For(chat, role)),
                ChatReady ready => SignalAsync(Channels.Ready(ready.Chat)),
                ChatEnded ended => EndAsync(ended.Chat),
                PersonChanged changed => NudgeAsync(changed.Person),
                CommandFailed failed => Report(failed),
                _ => throw new ArgumentOutOfRangeException(nameof(change)),
            });
        }
        catch (Exception error)
        {
            LogUnannounced(change.GetType().Name, error.Message);
        }
    }

    private async ValueTask RelayAsync(LineAdded added)
    {
        var (chat, line, data) = added;
        await belfry.PublishJsonAsync(Channels.OfChat(chat, line.Role.Other(), "receive"), data.Span);

        // Pages follow the numbered transcript instead. A chat between two stock bots, which have no names, has no page.
        if ((chat.TeacherName ?? chat.StudentName) is not null)
        {
            await belfry.PublishAsync(Channels.Lines(chat), line);
        }
    }

    private async ValueTask EndAsync(Chat chat)
    {
        await SignalAsync(Channels.OfChat(chat, Role.Teacher, "terminated"));

        // A student who hears this goes home, and one whose teacher has left is to wait for the next.
        if (chat.Ending != Endings.TeacherLeft)
        {
            await SignalAsync(Channels.OfChat(chat, Role.Student, "terminated"));
        }
    }

    private ValueTask NudgeAsync(Person person)
    {
        queue.NoteChange();

        // Never for a teacher alone: bots take a status without students for the end of their run.
        if (person.Role == Role.Student)
        {
            status.NoteChange();
        }

        return SignalAsync(Channels.Changed(person));
    }

    private ValueTask SignalAsync(string channel) => belfry.PublishJsonAsync(channel, "{}"u8);

    private ValueTask Report(CommandFailed failed)
    {
        LogFailed(failed.Reason);
        return default;
    }

    [LoggerMessage(LogLevel.Error, "A message could not be stored: {Reason}")]
    private partial void LogFailed(string reason);

    [LoggerMessage(LogLevel.Warning, "A {Change} is stored, but could not be announced: {Reason}")]
    private partial void LogUnannounced(string change, string reason);
}
