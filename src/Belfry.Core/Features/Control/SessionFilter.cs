using Belfry.Sessions;

namespace Belfry.Control;

/// <summary>Picks the clients' sessions that fit all that is named. In-process subscribers are not the backend's to steer.</summary>
/// <param name="UserId">Their user.</param>
/// <param name="Channel">What they subscribe to by this very name, in any spelling. A wildcard that covers it may not be allowed to hear it.</param>
/// <param name="PublicId">The one session.</param>
internal sealed record SessionFilter(string? UserId = null, string? Channel = null, string? PublicId = null)
{
    public IEnumerable<Session> On(SessionRegistry sessions) =>
        (UserId is not null ? sessions.SessionsOf(UserId) : Channel is not null ? sessions.Hearing(Channel) : sessions.Sessions)
        .Where(session => session is { End: null, Caller.IsServer: false }
            && (Channel is null || session.HasAnySpellingOf(Channel))
            && (PublicId is null || session.PublicId == PublicId));
}
