using Belfry.Hosting;
using Belfry.SocketIo;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.SocketIo;

/// <summary>For <c>[ClassData]</c>: polling, and a socket on each carrier.</summary>
public sealed class PollingAndCarriers : TheoryData<SocketIoLink, TransportMode>
{
    public PollingAndCarriers()
    {
        Add(SocketIoLink.Polling, TransportMode.Auto);
        Add(SocketIoLink.Socket, TransportMode.Auto);
        Add(SocketIoLink.Socket, TransportMode.Portable);
    }
}

/// <summary>For <c>[ClassData]</c>: both versions over every link, with each carrier under each kind of socket.</summary>
public sealed class EveryLinkAndVersion : TheoryData<SocketIoLink, int, TransportMode>
{
    public EveryLinkAndVersion()
    {
        Add(SocketIoLink.Polling, 3, TransportMode.Auto);
        Add(SocketIoLink.Polling, 4, TransportMode.Auto);
        Add(SocketIoLink.Socket, 3, TransportMode.Portable);
        Add(SocketIoLink.Socket, 4, TransportMode.Auto);
        Add(SocketIoLink.Upgraded, 3, TransportMode.Auto);
        Add(SocketIoLink.Upgraded, 4, TransportMode.Portable);
    }
}

/// <summary>A host that serves Socket.IO as the executable does, with no application. It has the rules of <see cref="PlainDoors"/>.</summary>
internal static class ChannelHost
{
    public static Task<TestHost> StartAsync(
        TransportMode carrier = TransportMode.Auto, FakeTimeProvider? time = null, Action<BelfryOptions>? options = null,
        Action<BelfryBuilder>? belfry = null, Action<WebApplication>? app = null) => TestHost.StartAsync(
            carrier,
            time,
            settings =>
            {
                (settings.ApiKey, settings.Tokens.Secret) = (ApiCalls.Key, TestTokens.Secret);
                PlainDoors.Rules()(settings);
                options?.Invoke(settings);
            },
            belfry,
            added =>
            {
                MapEveryDoor(added);
                app?.Invoke(added);
            });

    public static void MapEveryDoor(WebApplication app)
    {
        app.MapBelfry();
        app.Services.GetRequiredService<SocketIoRoutes>().Map(app);
    }

    public static async Task<SocketIoWire> ListenAsync(this TestHost host, string pattern, SocketIoLink link = SocketIoLink.Socket, int version = 4)
    {
        var client = await SocketIoWire.ConnectAsync(host, link, version);
        await client.SubscribeAsync(pattern);
        return client;
    }

    public static Task<SocketIoWire> ConnectAsAsync(this TestHost host, string user, SocketIoLink link = SocketIoLink.Socket) =>
        SocketIoWire.ConnectAsync(host, link, auth: AuthOf(TestTokens.For(user)));

    public static string AuthOf(string token) => $$"""{"token":"{{token}}"}""";

    /// <summary>Waits until the server keeps nothing of any client.</summary>
    public static Task EmptyAsync(this TestHost host) => Deadline.UntilAsync(() =>
        host.OpenSessions().Length == 0 && host.OpenSockets == 0 && host.Services.GetRequiredService<EngineHost>().Polling.IsEmpty);

    /// <summary>Reads to the end, which must come with no packet before it. Only a socket is told a code.</summary>
    public static async Task AssertClosedAsync(this SocketIoWire client, int code)
    {
        Assert.Empty(await client.ClosedAsync());
        if (client.Engine.Socket is { } socket)
        {
            Assert.Equal(code, (int?)socket.CloseStatus);
        }
    }
}
