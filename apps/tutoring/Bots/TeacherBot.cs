using System.Text.Json.Nodes;
using Belfry.Client;
using Tutoring.Model;
using Tutoring.Protocol;
using Tutoring.SignIn;

namespace Tutoring.Bots;

/// <summary>Keeps five chats going while students wait. In each it sends a message, waits for the answer, and goes on.</summary>
internal sealed class TeacherBot(BelfryClient client, Account account, int messages)
{
    private readonly TaskCompletionSource _failure = new();
    private int _openChats;

    /// <summary>Teaches until the students are done, and throws as soon as anything goes wrong.</summary>
    public static async Task RunAsync(Site site, Account account, int messages, Task studentsDone)
    {
        var self = new { UserId = account.Id, account.Role };
        await using var client = site.Connect(account);
        var bot = new TeacherBot(client, account, messages);
        await using var statuses = await client.SubscribeAsync<JsonObject>(Channels.Status);
        await using var offers = await client.SubscribeAsync<ChatChannels>(Channels.NewChat(new Person(Role.Teacher, account.Id)));
        await client.PublishAsync(Channels.Connect(Role.Teacher), self);

        await bot.ClaimAsync();
        await await Task.WhenAny(studentsDone, bot._failure.Task, bot.FollowAsync(statuses), bot.AcceptAsync(offers));
        await client.PublishAsync(Channels.Disconnect(Role.Teacher), self);
    }

    private async Task FollowAsync(ClientSubscription<JsonObject> statuses)
    {
        await foreach (var status in statuses)
        {
            if ((long)status.Data!["students"]!["waiting"]! > 0)
            {
                await ClaimAsync();
            }
        }
    }

    private async Task AcceptAsync(ClientSubscription<ChatChannels> offers)
    {
        await foreach (var offer in offers)
        {
            _ = ServeAsync(offer.Data!);
        }
    }

    private async Task ServeAsync(ChatChannels chat)
    {
        try
        {
            Interlocked.Increment(ref _openChats);
            await ChatAsync(chat);
            Interlocked.Decrement(ref _openChats);
            await ClaimAsync();
        }
        catch (Exception error)
        {
            _failure.TrySetException(error);
        }
    }

    private async Task ChatAsync(ChatChannels chat)
    {
        await using var answers = (await client.SubscribeAsync<Said>(chat.ReceiveChannel)).GetAsyncEnumerator();
        await using var ready = await client.SubscribeAsync<object>(chat.ReadyChannel!);
        await using var ending = await client.SubscribeAsync<object>(chat.TerminatedChannel);
        await client.PublishAsync(chat.JoinedChannel, new { UserId = account.Id });
        await ready.WaitAsync();
        for (var number = 1; number <= messages; number++)
        {
            await client.PublishAsync(chat.SendChannel, new Said(Script.Question(number)));
            await answers.MoveNextAsync();
        }

        await client.PublishAsync(chat.TerminateChannel!, new Said("teacher is ending the chat."));
        await ending.WaitAsync();
    }

    // The count lags behind claims that are on their way, and the server ignores those that are too many.
    private Task ClaimAsync() => Task.WhenAll(Enumerable.Range(0, Math.Max(Chat.MostPerTeacher - _openChats, 0))
        .Select(_ => client.PublishAsync(Channels.Claim, new { TeacherId = account.Id })));
}
