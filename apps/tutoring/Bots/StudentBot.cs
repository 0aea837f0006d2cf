using Tutoring.Model;
using Tutoring.Protocol;
using Tutoring.SignIn;

namespace Tutoring.Bots;

/// <summary>Queues, answers every message of one chat, and leaves when the teacher ends it.</summary>
internal static class StudentBot
{
    /// <returns>The chat's id.</returns>
    public static async Task<string> RunAsync(Site site, Account account, int messages, Progress progress)
    {
        var self = new { UserId = account.Id, account.Role };
        await using var client = site.Connect(account);

        // This subscription is how the server knows that the student is here, so it lasts to the end.
        var newChat = Channels.NewChat(new Person(Role.Student, account.Id));
        await using var offers = (await client.SubscribeAsync<ChatChannels>(newChat)).GetAsyncEnumerator();
        await client.PublishAsync(Channels.Connect(Role.Student), self);
        await offers.MoveNextAsync();
        var chat = offers.Current.Data!;

        await using var questions = await client.SubscribeAsync<Said>(chat.ReceiveChannel);
        await using var ending = await client.SubscribeAsync<object>(chat.TerminatedChannel);
        await client.PublishAsync(chat.JoinedChannel, self);
        await foreach (var number in questions.Take(messages).Select((_, index) => index + 1))
        {
            await client.PublishAsync(chat.SendChannel, new Said(Script.Answer(number, account.Id)));
            progress.Advance();
        }

        await ending.WaitAsync();
        await client.PublishAsync(Channels.Disconnect(Role.Student), self);
        return chat.SendChannel.Split('/')[2];
    }
}
