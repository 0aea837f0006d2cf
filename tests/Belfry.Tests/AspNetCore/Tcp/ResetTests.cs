using System.IO.Pipelines;
using System.Net;
using System.Net.Sockets;
using Belfry.Tests.AspNetCore.Rpc;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Belfry.Tests.AspNetCore.Tcp;

/// <summary>A client that only sends leaves replies or TLS session tickets unread, which makes its close() a reset.</summary>
public sealed class ResetTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task What_a_client_sent_before_a_reset_is_published(bool staysWithKestrel)
    {
        var gate = new Gate();
        await using var host = await Calling.HostAsync(_ => { }, _ => { }, belfry =>
        {
            belfry.OnIncoming(async context => await (context.Channel == "/held" ? gate.PassAsync() : Task.CompletedTask));
            belfry.Services.Configure<KestrelServerOptions>(kestrel => kestrel.Listen(IPAddress.Loopback, 0, port =>
            {
                port.Use(next => connection =>
                {
                    connection.Transport = staysWithKestrel ? new Wrapped(connection.Transport.Input, connection.Transport.Output) : connection.Transport;
                    return next(connection);
                });
                port.UseBelfryTcp();
            }));
        });
        await using var heard = await host.Server.SubscribeAsync<int>("/news");
        using var client = await RawTcpClient.OpenAsync(host.Url.Port);
        await client.SendAsync(0, """{"channel":"/held","data":0}""");
        await gate.ReachedAsync();

        await client.SendAsync(0, """{"channel":"/news","data":1}""");
        ((NetworkStream)client.Stream).Socket.Close(timeout: 0);

        // Connections are dealt out in turn, so one of these is on the same loop, which has by then seen the reset.
        for (var i = 0; i < host.Services.GetRequiredService<IOptions<BelfryOptions>>().Value.EventLoops; i++)
        {
            await host.Own(await RawTcpClient.OpenAsync(host.Url.Port)).JoinAsync();
        }

        gate.Open();

        Assert.Equal(1, (await heard.FirstAsync(1))[0].Data);
    }

    private sealed record Wrapped(PipeReader Input, PipeWriter Output) : IDuplexPipe;
}
