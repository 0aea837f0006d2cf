using System.Threading.Channels;
using Tutoring.Model;
using Tutoring.Storage;

namespace Tutoring.Protocol;

/// <summary>
/// Publishes the tally after a change: at once, and then at most once an interval, so its cost does not grow with the number
/// of changes. Instances take turns to read and publish, so an older tally never follows a newer one.
/// </summary>
internal abstract partial class Bulletin(string channel, TimeSpan interval, IStore store, TimeProvider time, ILogger logger) : BackgroundService
{
    private readonly Channel<bool> _due = Channel.CreateBounded<bool>(1);

    public void NoteChange() => _due.Writer.TryWrite(true);

    protected abstract ValueTask PublishAsync(Tally tally);

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        await foreach (var _ in _due.Reader.ReadAllAsync(stoppingToken))
        {
            var pause = interval;
            try
            {
                if (!await store.TryInTurnAsync(channel, async () => await PublishAsync(await store.ReadTallyAsync())))
                {
                    NoteChange();
                }
            }
            catch (Exception error)
            {
                LogFailed(logger, channel, error.Message);
                NoteChange();
                pause = TimeSpan.FromSeconds(1);
            }

            await Task.Delay(pause, time, stoppingToken);
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Channel} could not be published, and will be tried again: {Reason}")]
    private static partial void LogFailed(ILogger logger, string channel, string reason);
}
