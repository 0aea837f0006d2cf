namespace Belfry.Sessions;

/// <summary>What operators are told of sessions that the server cuts short.</summary>
internal sealed partial class SessionLog(ILoggerFactory loggers, NodeState state)
{
    // Operators filter by this name.
    private readonly ILogger _logger = loggers.CreateLogger("Belfry.Broker");

    /// <summary>One that does not read its own replies may have no session, and has no channel to blame.</summary>
    public void TooSlow(Session? session, SessionEnd end) => LogTooSlow(
        session?.PublicId ?? "(no session)", TerminalText.Escape(session?.UserId ?? "(anonymous)"), TerminalText.Escape(end.Channel ?? "(no channel)"),
        end.Text);

    public void Failed(Session session, Exception error)
    {
        if (!state.IsStopping)
        {
            LogFailed(error, session.PublicId);
        }
    }

    [LoggerMessage(LogLevel.Warning, "Connection {Connection} of user {User} was ended at a message on {Channel}. {Reason}.")]
    private partial void LogTooSlow(string connection, string user, string channel, string reason);

    [LoggerMessage(LogLevel.Warning, "Connection {Connection} was ended because serving it failed.")]
    private partial void LogFailed(Exception error, string connection);
}
