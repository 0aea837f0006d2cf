using Tutoring.Model;

namespace Tutoring.Storage;

/// <summary>All of the application's state. Every read is of one moment, and sees all that has been applied.</summary>
internal interface IStore : IDisposable
{
    /// <summary>Accounts are numbered from above this, clear of stock bots, which number themselves from 1.</summary>
    const long AccountsAbove = 1_000_000;

    /// <summary>Carries the commands out in order, in one commit, which is made before this completes. One caller at a time.</summary>
    Task<IReadOnlyList<Change>> ApplyAsync(IReadOnlyList<Command> commands, long now);

    Task<Tally> ReadTallyAsync();

    Task<Standing> ReadStandingAsync(Person person);

    /// <summary>Those who are connected, by id.</summary>
    Task<IReadOnlyList<Attendee>> ListPeopleAsync(Role role, long afterId, int count);

    Task<Chat?> FindChatAsync(string id);

    /// <summary>The open chats or the ended ones, newest first.</summary>
    Task<IReadOnlyList<Chat>> ListChatsAsync(bool open, long beforeNumber, int count);

    Task<IReadOnlyList<Line>> ReadLinesAsync(string chatId, int afterNumber);

    /// <returns>The new account's id.</returns>
    Task<long> AddAccountAsync(string name);

    /// <summary>Stores the value unless the name has one already, and gives whichever it has now.</summary>
    Task<string> KeepSecretAsync(string name, string value);

    /// <summary>Runs the work while no other instance runs work of that name.</summary>
    /// <returns>False if another had the turn, or this one took so long that it lost it. The caller should then try again.</returns>
    Task<bool> TryInTurnAsync(string name, Func<Task> work);
}
