using Belfry.Http;
using Belfry.Transport.WebSockets;

namespace Belfry.SocketIo;

/// <summary>Why a connection ends. After any of these its client comes back by itself.</summary>
/// <param name="Reason">In the words of Socket.IO's server, which applications compare with.</param>
/// <param name="Frame">What a socket is closed with.</param>
internal sealed record ConnectionEnd(string Reason, CloseReason Frame)
{
    /// <summary>The reasons for the end of one namespace's session, while the connection goes on.</summary>
    public const string LeftByClient = "client namespace disconnect", EndedByServer = "server namespace disconnect";

    private const string ParseError = "parse error";

    public static ConnectionEnd Closed { get; } = new("transport close", new(CloseReason.Normal));

    public static ConnectionEnd Replaced { get; } = Closed with { Frame = new(CloseReason.Normal, "The session has moved to a newer connection") };

    public static ConnectionEnd TimedOut { get; } = new("ping timeout", new(CloseReason.Normal));

    /// <summary>A poll or a POST came while another was open, or was too large.</summary>
    public static ConnectionEnd BadRequest { get; } = new("transport error", new(CloseReason.ProtocolError));

    /// <summary>Whether a polling client is still given what was queued for it.</summary>
    public bool IsOrderly { get; private init; }

    /// <summary>Whether its sessions are kept for recovery. A client that broke the protocol starts afresh.</summary>
    public bool IsRecoverable => Reason != ParseError;

    public static ConnectionEnd Broken(string fault) => new(ParseError, new(CloseReason.ProtocolError, fault));

    public static ConnectionEnd For(SessionEnd end) => new(ReasonFor(end), end.ToCloseReason()) { IsOrderly = true };

    public static string ReasonFor(SessionEnd end) => end.Cause switch
    {
        EndCause.Refused => EndedByServer,
        EndCause.Shutdown => "server shutting down",
        EndCause.Left or EndCause.Expired => Closed.Reason,
        _ => "forced close",
    };
}
