using Belfry.Sessions;

namespace Belfry.Http;

/// <summary>How the log names a client, at the start of a sentence.</summary>
internal static class LogNames
{
    public static string Of(Caller caller, Session? session) =>
        (session is null ? "A client" : $"Connection {session.PublicId} of user {TerminalText.Escape(session.UserId ?? "(anonymous)")}")
        + (caller.Address is null ? "" : $" at {caller.Address}");
}
