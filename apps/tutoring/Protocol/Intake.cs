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

    // A commit costs about as much as twenty lines, so under load they are left to gather. A lone line does not wait.
    private static readonly TimeSpan s_betweenCommits = TimeSpan.FromMilliseconds(4);

    // Made before the server listens, so that no publish is missed.
    private EventSubscription _events = belfry.WatchEvents();

    // The events end when Belfry stops. Going on until then stores all that it has accepted.
    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        while (true)
        {
            try
            {
                await HandleEventsAsync();
                return;
            }
            catch (BelfryException error)
            {
                // Pages repeat what was not confirmed, and the roll call finds those who left meanwhile.
                LogFellBehind(error);
                _events = belfry.WatchEvents();
            }
        }
    }

    private async Task HandleEventsAsync()
    {
        await using var events = _events.GetAsyncEnumerator(CancellationToken.None);
        List<Command> batch = [];
        while (true)
        {
            var next = events.MoveNextAsync();
            if (batch.Count >= MostPerCommit || (batch.Count > 0 && !next.IsCompletedSuccessfully))
            {
                var pause = batch.Count < MostPerCommit ? Task.Delay(s_betweenCommits, time) : Task.CompletedTask;
                await CommitAsync(batch);
                await pause;
            }

            if (!await next)
            {
                await CommitAsync(batch);
                return;
            }

            if (CommandFor(events.Current) is { } command)
            {
                batch.Add(command);
            }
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

        batch.Clear();
    }

    [LoggerMessage(LogLevel.Warning, "A message was ignored: {Reason}.")]
    private partial void LogIgnored(string reason);

    [LoggerMessage(LogLevel.Error, "{Count} messages may not have been stored.")]
    private partial void LogFailed(Exception error, int count);

    [LoggerMessage(LogLevel.Error, "Messages came faster than they could be stored, and some were dropped.")]
    private partial void LogFellBehind(Exception error);
}
