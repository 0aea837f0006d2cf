using Belfry.Sessions;
using Belfry.Transport.WebSockets;

namespace Belfry.SocketIo;

/// <summary>A WebSocket that a polling client opens to upgrade. If it fails the polling goes on; after the upgrade it passes everything on.</summary>
internal sealed class ProbeSocket(Polling polling) : IWebSocketHandler, IAlarmTarget
{
    private static readonly CloseReason s_failed = new(CloseReason.ProtocolError, "The upgrade was not completed");

    private readonly EngineConnection _connection = polling.Connection;
    private volatile Polling? _polling = polling;
    private volatile WebSocketConnection? _socket;
    private Alarm? _alarm;
    private Lane _lane = null!;
    private bool _isAnswerDue;

    public bool HasProbed { get; private set; }

    public string Peer => _connection.Peer;

    public bool HasOwnPings => true;

    private AlarmClock Clock => _connection.Host.Clock;

    public void OnOpen(WebSocketConnection socket)
    {
        (_socket, _lane) = (socket, _connection.Host.Lanes.For(socket.Loop));
        Clock.Set(_alarm = new Alarm(this), Clock.After(_connection.Host.Pings.PingTimeout));
        if (!_polling!.TryBeginUpgrade(this) || _connection.End is not null)
        {
            Abandon();
        }
    }

    public ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText)
    {
        if (_polling is not { } polling)
        {
            return _connection.OnMessageAsync(payload, isText);
        }

        // The .NET client upgrades without a probe.
        if (isText && payload is [EnginePacket.Upgrade])
        {
            return UpgradeAsync(polling);
        }

        if (isText && payload.SequenceEqual("2probe"u8))
        {
            HasProbed = true;
            Volatile.Write(ref _isAnswerDue, true);
            _socket!.RequestFlush();
            polling.Wake();
        }
        else
        {
            Abandon();
        }

        return default;
    }

    public void WritePending(FrameWriter writer)
    {
        if (_isAnswerDue && Interlocked.Exchange(ref _isAnswerDue, false))
        {
            writer.Write(Opcode.Text, "3probe"u8);
        }

        if (_polling is null)
        {
            _connection.WritePending(writer);
        }
    }

    public void OnClosing(CloseReason? fromPeer)
    {
        StopAlarm();
        if (_polling is { } polling)
        {
            polling.GiveUpUpgrade(this);
        }
        else
        {
            _connection.Close(ConnectionEnd.Closed);
        }
    }

    public void Abandon()
    {
        _polling?.GiveUpUpgrade(this);
        _socket?.Close(s_failed);
    }

    void IAlarmTarget.OnAlarm(long now)
    {
        if (_alarm is not null)
        {
            Abandon();
        }
    }

    private async ValueTask UpgradeAsync(Polling polling)
    {
        StopAlarm();
        await polling.PauseInputAsync();
        try
        {
            if (!_connection.TryUpgrade(_socket!, _lane))
            {
                Abandon();
                return;
            }

            _polling = null;
            _socket!.RequestFlush();
            polling.Forget();
        }
        finally
        {
            polling.ResumeInput();
        }
    }

    private void StopAlarm()
    {
        if (Interlocked.Exchange(ref _alarm, null) is { } alarm)
        {
            Clock.Cancel(alarm);
        }
    }
}
