using System.Collections.Concurrent;
using System.Text;
using Belfry.Access;
using Belfry.Contract;
using Belfry.Http;
using Microsoft.Extensions.Options;

namespace Belfry.SocketIo;

/// <summary>What all of a node's connections use, behind one reference so that each stays small.</summary>
internal sealed partial class EngineHost(
    IOptions<BelfryOptions> options, BrokerApi broker, AlarmClock clock, ConnectionCaps caps, Lanes lanes, ILogger<EngineHost> logger) : IBrokerService
{
    public BrokerApi Broker => broker;

    public AlarmClock Clock => clock;

    public ConnectionCaps Caps => caps;

    public Lanes Lanes => lanes;

    public SocketOptions Pings { get; } = options.Value.WebSocket;

    /// <summary>The connections that poll, by their <c>sid</c>. One that has a socket is never looked for.</summary>
    public ConcurrentDictionary<string, Polling> Polling { get; } = new(StringComparer.Ordinal);

    public byte[] OpenPacket(string id, bool canUpgrade) => Encoding.ASCII.GetBytes(FormattableString.Invariant($$"""
        0{"sid":"{{id}}","upgrades":[{{(canUpgrade ? "\"websocket\"" : "")}}],"pingInterval":{{(long)Pings.PingInterval.TotalMilliseconds}},"pingTimeout":{{(long)Pings.PingTimeout.TotalMilliseconds}},"maxPayload":{{broker.Limits.MaxMessageBytes}}}
        """));

    /// <summary>The web server would wait for the polls of connections that have no session to end.</summary>
    public Task StopAsync(CancellationToken giveUp)
    {
        foreach (var polling in Polling.Values)
        {
            polling.Connection.Close(ConnectionEnd.For(SessionEnd.Shutdown));
        }

        return Task.CompletedTask;
    }

    [LoggerMessage(LogLevel.Debug, "{Peer} was cut off from Socket.IO: {Reason}. {Detail}")]
    public partial void LogCutOff(string peer, string reason, string detail);
}
