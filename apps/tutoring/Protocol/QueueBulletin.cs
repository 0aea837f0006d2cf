using Belfry;
using Tutoring.Model;
using Tutoring.Storage;

namespace Tutoring.Protocol;

/// <summary>One message of bounded size for all pages, from which each works out its own place: see wwwroot/student/place.js.</summary>
internal sealed class QueueBulletin(BelfryServer belfry, IStore store, TimeProvider time, ILogger<QueueBulletin> logger)
    : Bulletin(Channels.Queue, TimeSpan.FromMilliseconds(500), store, time, logger)
{
    protected override ValueTask PublishAsync(Tally tally) => belfry.PublishAsync(Channels.Queue, tally);
}
