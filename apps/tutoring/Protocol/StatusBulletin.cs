using Belfry;
using Tutoring.Model;
using Tutoring.Storage;

namespace Tutoring.Protocol;

/// <summary>The counts that teachers' bots go by.</summary>
internal sealed class StatusBulletin(BelfryServer belfry, IStore store, TimeProvider time, ILogger<StatusBulletin> logger)
    : Bulletin(Channels.Status, TimeSpan.FromMilliseconds(100), store, time, logger)
{
    // Bots exit at a status without students, so a lull between arrivals must not look like the end.
    private static readonly TimeSpan s_longestLull = TimeSpan.FromSeconds(1);

    private readonly TimeProvider _time = time;
    private (long Version, long Since)? _empty;

    protected override ValueTask PublishAsync(Tally tally)
    {
        var total = tally.Waiting + tally.Chatting + tally.Finished;
        if (total == 0 && !HasStayedEmpty(tally))
        {
            NoteChange();
            return default;
        }

        // The nesting of the teachers' count is the protocol's.
        return belfry.PublishAsync(Channels.Status, new
        {
            Teachers = new { Total = new { tally.Teachers } },
            Students = new { Total = total, tally.Waiting, tally.Chatting, tally.Finished },
            Chats = new { Total = tally.Chats, Finished = tally.Chats - tally.Chatting },
        });
    }

    private bool HasStayedEmpty(Tally tally)
    {
        _empty = _empty?.Version == tally.Version ? _empty : (tally.Version, _time.GetTimestamp());
        return _time.GetElapsedTime(_empty.Value.Since) >= s_longestLull;
    }
}
