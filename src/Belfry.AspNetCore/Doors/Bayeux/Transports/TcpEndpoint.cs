using System.Net;
using Belfry.Access;
using Belfry.Http;
using Belfry.Transport.Listening;
using Belfry.Transport.Native;
using Belfry.Transport.Tcp;
using Belfry.Transport.WebSockets;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Options;

namespace Belfry.Bayeux;

/// <summary>Lets TCP and TLS connections in, and serves Bayeux on them. All of a server's ports share one.</summary>
internal sealed class TcpEndpoint(IOptions<BelfryOptions> options, TimeProvider time, BayeuxProtocol protocol, Lanes lanes, WebSocketHost sockets)
{
    private static readonly Refusal s_notTls = new(403, "", "This server is set to requireHttps. Use its tls address");
    private static readonly TimeSpan s_linger = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan s_lingerWhenFull = TimeSpan.FromMilliseconds(20);

    private readonly TcpOptions _options = options.Value.Tcp;
    private int _clients;

    /// <summary>Comes before TLS, so that a client over the cap costs no handshake. It then cannot be told why.</summary>
    public async Task AdmitAsync(ConnectionContext connection, ConnectionDelegate next, bool isTls)
    {
        connection.Features.Get<NativeConnection>()?.KeepInputAtReset();
        var clients = Interlocked.Increment(ref _clients);
        var refusal = Check(connection, isTls, clients);
        try
        {
            await (refusal is null ? next(connection) : Task.CompletedTask);
        }
        finally
        {
            Interlocked.Decrement(ref _clients);
        }

        if (refusal is not null && !isTls)
        {
            await RefuseAsync(connection, refusal);
        }
    }

    public Task ServeAsync(ConnectionContext connection)
    {
        var caller = Identify(connection);
        var socket = new BayeuxSocket(protocol, lanes, caller, caller.Credentials?.HostUser?.UserId) { IsTcp = true };
        return TcpConnection.ServeAsync(sockets, socket, connection);
    }

    private Refusal? Check(ConnectionContext connection, bool isTls, int clients)
    {
        if (!isTls && options.Value.RequireHttps)
        {
            return s_notTls;
        }

        if (Overflow.Holds(connection.Features))
        {
            return RequestGuard.NoDescriptors;
        }

        return clients > _options.MaxClients ? new Refusal(429, "", $"There would be more connections than tcp.maxClients ({_options.MaxClients})") : null;
    }

    private Caller Identify(ConnectionContext connection)
    {
        var address = connection.RemoteEndPoint is IPEndPoint peer ? AddressRanges.Plain(peer.Address) : null;
        var certificate = connection.Features.Get<ITlsConnectionFeature>()?.ClientCertificate;
        var user = certificate is not null && _options.ClientCertificates?.SubjectIsUser == true ? ClientAuthority.UserOf(certificate) : null;
        return new Caller
        {
            // A peer with no address is on a Unix socket.
            IsLocal = address is null || IPAddress.IsLoopback(address),
            Address = address,
            Credentials = user is null ? null : new Credentials(null, user, null),
        };
    }

    // It reads on for a moment: closing with the client's bytes unread sends a reset, which can destroy the reason.
    private async Task RefuseAsync(ConnectionContext connection, Refusal refusal)
    {
        using var linger = new CancellationTokenSource(Overflow.Holds(connection.Features) ? s_lingerWhenFull : s_linger, time);
        try
        {
            await connection.Transport.Output.WriteAsync(TcpFrame.Close(SessionEnd.For(refusal).ToCloseReason()), linger.Token);
            await connection.Transport.Input.CopyToAsync(Stream.Null, linger.Token);
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            // It has left, or has had its time.
        }
    }
}
