using System.Threading.Channels;
using Belfry;
using Tutoring.Hosting;
using Tutoring.Model;
using Tutoring.Storage;

namespace Tutoring.Protocol;

/// <summary>
/// Says goodbye for those who vanish. Someone is here while their <c>new_chat</c> channel has a member, and Belfry's
/// presence keeps that member through a reload or a short outage.
/// </summary>
internal sealed partial class Attendance(
    BelfryServer belfry, IStore store, StatusBulletin status, QueueBulletin queue, Settings settings, TimeProvider time, ILogger<Attendance> logger)
    : BackgroundService
{
    private const int PageSize = 500;

    // While nobody is missing, a longer queue is called less often, so that it costs no more a minute than a short one.
    private static readonly TimeSpan s_restPerStudent = TimeSpan.FromMilliseconds(20);

    private readonly Channel<Person> _missed = Channel.CreateUnbounded<Person>();

    /// <summary>Removes them, unless they turn out to be back.</summary>
    public void Miss(Person person) => _missed.Writer.TryWrite(person);

    protected override Task ExecuteAsync(CancellationToken stoppingToken) =>
        Task.WhenAll(DismissAsync(stoppingToken), CallRollsAsync(stoppingToken));

    private async Task DismissAsync(CancellationToken stoppingToken)
    {
        await foreach (var person in _missed.Reader.ReadAllAsync(stoppingToken))
        {
            try
            {
                if (await IsAbsentAsync(person))
                {
                    // Published as they would have, so that it takes its turn among the clients' own messages.
                    await belfry.PublishAsync(Channels.Disconnect(person.Role), new { UserId = person.Id }, stoppingToken);
                }
            }
            catch (BelfryException)
            {
                // The server is stopping, which is no reason to lose one's place, or Redis is away. A roll call will find them.
            }
        }
    }

    // Presence says nothing of those who were here before a restart and never come back. They miss two roll calls in a row.
    private async Task CallRollsAsync(CancellationToken stoppingToken)
    {
        HashSet<Person> absentBefore = [];
        while (true)
        {
            var pause = settings.Grace;
            try
            {
                HashSet<Person> absent = [.. await FindAbsentAsync(Role.Student), .. await FindAbsentAsync(Role.Teacher)];
                absent.Where(absentBefore.Contains).ToList().ForEach(Miss);
                absentBefore = absent;

                var tally = await store.ReadTallyAsync();
                RepeatBulletins(tally);
                pause += absent.Count > 0 ? TimeSpan.Zero : tally.Waiting * s_restPerStudent;
            }
            catch (Exception error)
            {
                absentBefore = [];
                LogFailed(error.Message);
            }

            await Task.Delay(pause, time, stoppingToken);
        }
    }

    private async Task<List<Person>> FindAbsentAsync(Role role)
    {
        List<Person> absent = [];
        for (long after = -1; await store.ListPeopleAsync(role, after, PageSize) is [.., var last] page; after = last.Id)
        {
            Person[] people = [.. page.Select(attendee => new Person(role, attendee.Id))];
            var areAbsent = await Task.WhenAll(people.Select(IsAbsentAsync));
            absent.AddRange(people.Where((_, index) => areAbsent[index]));
        }

        return absent;
    }

    // An instance may have died between storing a change and announcing it.
    private void RepeatBulletins(Tally tally)
    {
        if (tally.Waiting + tally.Chatting > 0)
        {
            status.NoteChange();
            queue.NoteChange();
        }
    }

    private async Task<bool> IsAbsentAsync(Person person) => (await belfry.GetMembersAsync(Channels.NewChat(person))).Count == 0;

    [LoggerMessage(LogLevel.Warning, "The roll call failed, and will be tried again: {Reason}")]
    private partial void LogFailed(string reason);
}
