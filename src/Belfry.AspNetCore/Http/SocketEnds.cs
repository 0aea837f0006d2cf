using Belfry.Transport.WebSockets;

namespace Belfry.Http;

/// <summary>How the end of a session is told on a WebSocket.</summary>
internal static class SocketEnds
{
    private const int TokenExpired = 4001;

    public static CloseReason ToCloseReason(this SessionEnd end) => new(
        end.Cause switch
        {
            EndCause.TooSlow or EndCause.Limited => CloseReason.TooSlow,
            EndCause.Failed => CloseReason.ServerError,
            EndCause.Refused => CloseReason.Refused,
            EndCause.TokenExpired => TokenExpired,
            EndCause.Shutdown => CloseReason.GoingAway,
            _ => CloseReason.Normal,
        },
        end.Text);
}
