using System.Net;
using System.Security.Cryptography;
using Belfry.Tests.Support;
using Belfry.Tests.Transport;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.SocketIo;

/// <summary>What lies under the protocol: slow readers, caps, compression, TLS and a stop.</summary>
public sealed class CarryingTests
{
    [Theory, ClassData(typeof(PollingAndCarriers))]
    public async Task A_client_that_does_not_read_loses_its_transport_and_holds_up_nobody(SocketIoLink link, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier, options: options => options.Limits.MaxQueueBytes = 200_000);
        var (slow, quick) = (await host.ListenAsync("/open/a", link), await host.ListenAsync("/open/a"));
        var padding = new string('x', 50_000);

        for (var number = 0; host.OpenSessions().Length == 2; number++)
        {
            Assert.InRange(number, 0, 2000);
            await host.PushAsync("/open/a", $"""[{number},"{padding}"]""");
            await quick.NextAsync();
        }

        Assert.All(await slow.ClosedAsync(), (packet, number) => Assert.StartsWith($"""42["/open/a",[{number},""", packet));
        Assert.Equal(link == SocketIoLink.Polling ? null : 1013, (int?)slow.Engine.Socket?.CloseStatus);
        await quick.AssertNothingAsync();
    }

    [Fact]
    public async Task A_client_that_asks_and_never_reads_the_answers_is_cut_off()
    {
        await using var host = await ChannelHost.StartAsync(options: options => (options.Limits.MaxQueueBytes, options.Limits.MaxMessageBytes) = (10_000, 2000));
        var client = await SocketIoWire.ConnectAsync(host, SocketIoLink.Polling);

        for (var posts = 0; host.OpenSessions().Length == 1; posts++)
        {
            Assert.InRange(posts, 0, 10);
            await client.Engine.SendAsync([.. Enumerable.Repeat("""421["x"]""", 100)]);
        }
    }

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Socket), InlineData(SocketIoLink.Upgraded)]
    public async Task A_connection_takes_one_place_under_a_cap_and_gives_it_back(SocketIoLink link)
    {
        await using var host = await ChannelHost.StartAsync(options: options => options.Limits.MaxConnections = 1);
        for (var round = 0; round < 3; round++)
        {
            var client = await SocketIoWire.OpenAsync(host, link);
            Assert.Equal(HttpStatusCode.TooManyRequests, (await host.Own(new EngineIoWire(host)).RequestAsync(HttpMethod.Get)).Status);
            await client.JoinAsync();

            await client.Engine.SendAsync("1");
            await client.ClosedAsync();
            await host.EmptyAsync();
        }
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Clients_with_and_without_compression_share_a_burst(TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier, options: options => options.WebSocket.Compression = true);
        List<SocketIoWire> clients = [];
        foreach (var (link, version, compresses) in new[] { (SocketIoLink.Socket, 4, true), (SocketIoLink.Upgraded, 4, true), (SocketIoLink.Socket, 3, true), (SocketIoLink.Socket, 4, false) })
        {
            clients.Add(await SocketIoWire.OpenAsync(new EngineIoWire(host, version) { Compresses = compresses }, link));
            Assert.Equal(compresses, clients[^1].Engine.Socket!.HttpResponseHeaders!.ContainsKey("Sec-WebSocket-Extensions"));
            await clients[^1].JoinAsync();
            await clients[^1].SubscribeAsync("/open/a");
        }

        string[] texts = [.. Enumerable.Range(0, 200).Select(number => $"""42["/open/a","{number}{new string('x', number % 7 == 0 ? 70_000 : number * 5)}"]""")];
        byte[][] files = [RandomNumberGenerator.GetBytes(3000), new byte[3000]];
        await clients[0].Engine.SendAsync(texts);
        await clients[0].EmitAsync("""["/open/a",[{"_placeholder":true,"num":0},{"_placeholder":true,"num":1}]]""", "/", files);

        foreach (var client in clients)
        {
            Assert.Equal(texts, await client.NextTextsAsync(texts.Length));
            Assert.Equal(files, (await client.NextAsync()).Attachments);
        }
    }

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Socket), InlineData(SocketIoLink.Upgraded)]
    public async Task It_works_over_tls(SocketIoLink link)
    {
        await using var host = await ChannelHost.StartAsync(options: options => options.RequireHttps = true, belfry: belfry =>
            belfry.Services.Configure<KestrelServerOptions>(kestrel => kestrel.Listen(IPAddress.Loopback, 0, listener => listener.UseHttps(TestCertificate.Instance))));
        var client = await host.ListenAsync("/open/a", link);

        await client.EmitAsync("""["/open/a",1]""");

        Assert.Equal("""42["/open/a",1]""", await client.NextTextAsync());
    }

    [Theory, ClassData(typeof(EveryLinkAndVersion))]
    public async Task A_stop_sends_the_last_message_and_closes_the_transport_so_that_clients_return(SocketIoLink link, int version, TransportMode carrier)
    {
        var held = 0;
        await using var host = await ChannelHost.StartAsync(carrier, app: app =>
        {
            app.MapSocketIo("/admin");
            app.Use((context, next) =>
            {
                var answering = next(context);
                Interlocked.Add(ref held, context.Request.Headers.ContainsKey("Last-Poll") ? 1 : 0);
                return answering;
            });
        });
        var (client, unconnected) = (await host.ListenAsync("/open/a", link, version), await SocketIoWire.OpenAsync(host, link));
        await client.JoinAsync("/admin");
        client.Engine.Headers = unconnected.Engine.Headers = [("Last-Poll", "yes")];
        var ends = Task.WhenAll(client.Engine.NextTextAsync(), unconnected.Engine.NextTextAsync());
        await Deadline.UntilAsync(() => link == SocketIoLink.Polling ? Volatile.Read(ref held) == 2 : host.OpenSockets == 2);

        await host.PushAsync("/open/a", "1");
        var stop = host.StopAsync();

        Assert.Equal<IEnumerable<string?>>(["""42["/open/a",1]""", null], await ends);
        await (link == SocketIoLink.Polling ? Task.CompletedTask : client.AssertClosedAsync(1001));
        await stop;
    }
}
