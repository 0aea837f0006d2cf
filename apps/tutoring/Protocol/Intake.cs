using Belfry;
using Tutoring.Model;
using Tutoring.Storage;

namespace Tutoring.Protocol;

/// <summary>
/// The application's one loop: take what clients have published, store it in one commit, announce what changed. It reads
/// Belfry's events rather than subscribing, because a publish is an event on the one instance that accepted it. So each
/// is handled once however many instances there are, and in the order sent.
/// </summary>
internal sealed partial class Intake(
    BelfryServer belfry, IStore store, Announcer announcer, Attendance attendance, TimeProvider time, ILogger<Intake> logger) : BackgroundService
{
    private const int MostPerCommit = 1000;

    // A commit costs as much as dozens of lines, so under load they are left to gather. A lone line does not wait.
    // A longer wait gathers few more, because each side of a chat waits for the other, and so saves no CPU.
    private static readonly TimeSpan s_betweenCommits = TimeSpan.FromMilliseconds(5);

    // Made before the server listens, so that no publish is missed.
    private EventSubscription _events = belfry.WatchEvents();

    // On a thread of its own, since SQLite blocks, and a sleep there costs one wake-up where a timer costs three. It goes
    // on until Belfry stops and ends the events, so all that was accepted is stored.
    protected override Task ExecuteAsync(CancellationToken stoppingToken) =>
        Task.Factory.StartNew(Run, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    private void Run()
    {
        while (WaitForEventsAsync().GetAwaiter().GetResult())
        {
            List<Command> batch = [];
            while (batch.Count < MostPerCommit && _events.TryRead(out var happened))
            {
                if (CommandFor(happened) is { } command)
                {
                    batch.Add(command);
                }
            }

            if (batch.Count > 0)
            {
                CommitAsync(batch).GetAwaiter().GetResult();
                Thread.Sleep(batch.Count < MostPerCommit ? s_betweenCommits : TimeSpan.Zero);
            }
        }
    }

    private async Task<bool> WaitForEventsAsync()
    {
        try
        {
            return await _events.WaitToReadAsync();
        }
        catch (BelfryException error)
        {
            // Pages repeat what was not confirmed, and the roll call finds those who left meanwhile.
            LogFellBehind(error);
            _events = belfry.WatchEvents();
            return true;
        }
    }

    private Command? CommandFor(BelfryEvent happened)
    {
        if (happened.Type == BelfryEventType.Vacated && Channels.OwnerOfNewChat(happened.Channel!) is { } person)
        {
            attendance.Miss(person);
        }

        try
        {
            return happened.Type == BelfryEventType.Publish ? CommandParser.Parse(happened) : null;
        }
        catch (FormatException error)
        {
            // Only with --open: otherwise the gatekeeper has refused it, and told the client why.
            LogIgnored(error.Message);
            return null;
        }
    }

    private async Task CommitAsync(List<Command> batch)
    {
        try
        {
            await announcer.AnnounceAsync(await store.ApplyAsync(batch, time.GetUtcNow().ToUnixTimeMilliseconds()));
        }
        catch (Exception error)
        {
            LogFailed(error, batch.Count);
        }
    }

    [LoggerMessage(LogLevel.Warning, "A message was ignored: {Reason}.")]
    private partial void LogIgnored(string reason);

    [LoggerMessage(LogLevel.Error, "{Count} messages may not have been stored.")]
    private partial void LogFailed(Exception error, int count);

    [LoggerMessage(LogLevel.Error, "Messages came faster than they could be stored, and some were dropped.")]
    private partial void LogFellBehind(Exception error);
}
