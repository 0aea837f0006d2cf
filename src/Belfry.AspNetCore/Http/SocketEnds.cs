using Belfry.Sessions;
using Belfry.Transport.WebSockets;

namespace Belfry.Http;

/// <summary>How the end of a session is told on a WebSocket.</summary>
internal static class SocketEnds
{
    public static CloseReason ToCloseReason(this SessionEnd end) => new(
        end.Cause switch
        {
            EndCause.TooSlow => CloseReason.TooSlow,
            EndCause.HookFailed => CloseReason.ServerError,
            EndCause.Shutdown => CloseReason.GoingAway,
            _ => CloseReason.Normal,
        },
        end.Text);
}
