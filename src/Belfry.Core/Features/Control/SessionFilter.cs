using Belfry.Sessions;

namespace Belfry.Control;

/// <summary>Picks the clients' sessions that fit all that is named. In-process subscribers are not the backend's to steer.</summary>
/// <param name="UserId">Their user.</param>
/// <param name="Channel">What they subscribe to by this very name, in any spelling. A wildcard that covers it may not be allowed to hear it.</param>
/// <param name="PublicId">The one session.</param>
internal sealed record SessionFilter(string? UserId = null, string? Channel = null, string? PublicId = null)
{
    public IEnumerable<Session> On(SessionRegistry sessions) => Candidates(sessions)
        .Where(session => session is { End: null, Caller.IsServer: false }
            && (Channel is null || session.HasAnySpellingOf(Channel))
            && (PublicId is null || session.PublicId == PublicId));

    private IEnumerable<Session> Candidates(SessionRegistry sessions)
    {
        if (UserId is not null)
        {
            return sessions.SessionsOf(UserId);
        }

        return Channel is null ? sessions.Sessions : sessions.Hearing(Channel);
    }
}
