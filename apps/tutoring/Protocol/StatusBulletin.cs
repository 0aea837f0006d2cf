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

    // Soon after an arrival more may be on their way: an instance can pause, and Faye repeats a failed request after 5 s.
    private static readonly TimeSpan s_longestBetweenArrivals = TimeSpan.FromSeconds(6);

    private readonly TimeProvider _time = time;
    private (long Version, long Since)? _empty;
    private (long Count, long Since) _arrivals;

    protected override ValueTask PublishAsync(Tally tally)
    {
        var total = tally.Waiting + tally.Chatting + tally.Finished;
        var arrivals = tally.Waiting + tally.Advanced + tally.Departures;
        _arrivals = _arrivals.Count == arrivals ? _arrivals : (arrivals, _time.GetTimestamp());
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
        return _time.GetElapsedTime(_empty.Value.Since) >= s_longestLull && _time.GetElapsedTime(_arrivals.Since) >= s_longestBetweenArrivals;
    }
}
