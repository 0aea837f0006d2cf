using System.Diagnostics;
using Belfry.Transport.Native;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Transport.Listening;

/// <summary>A connection of the <see cref="Overflow"/>, and how long it may keep others waiting. That is real time, as a probe's is.</summary>
internal sealed class OverflowConnection(ConnectionContext connection)
{
    // Behind a silent crowd a probe waits this long, and Kubernetes gives it a second.
    private static readonly TimeSpan s_toBegin = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan s_toAsk = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan s_toFinish = TimeSpan.FromSeconds(5);

    // Both are read here, because Kestrel changes the features from another thread once it has the connection.
    private readonly IConnectionSocketFeature _socket = connection.Features.GetRequiredFeature<IConnectionSocketFeature>();
    private readonly TcpSocket _tcp = TcpSocket.Of(connection.Features);
    private readonly long _admittedAt = Stopwatch.GetTimestamp();
    private volatile bool _hasAsked;

    public bool IsClosed => _socket is BorrowedSocket native ? native.IsRevoked : _socket.Socket.SafeHandle.IsClosed;

    public void NoteRequest() => _hasAsked = true;

    public void CutIfOverdue()
    {
        // The kernel's measure of silence includes the wait in the backlog, so a silent crowd is cleared as fast as it is accepted.
        if (Stopwatch.GetElapsedTime(_admittedAt) >= (_hasAsked ? s_toFinish : s_toAsk) || _tcp.ReadOpeningSilence() >= s_toBegin)
        {
            connection.Abort(new ConnectionAbortedException(Overflow.Cause));
        }
    }
}
