using System.Collections.Concurrent;
using System.Net;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Frame = Belfry.Tests.Transport.Frame;
using RawWebSocket = Belfry.Tests.Transport.RawWebSocket;

namespace Belfry.Tests.AspNetCore.Sockets;

public sealed class LastMessageTests
{
    private const int Clients = 30, Each = 10;

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Clients_that_speak_and_leave_at_once_are_heard_on_every_route(TransportMode carrier)
    {
        ConcurrentQueue<SocketMessage> handled = new();
        await using var host = await TestHost.StartAsync(carrier, app: app =>
        {
            app.MapBelfry();
            app.MapSocket("/own", async socket =>
            {
                await foreach (var message in socket)
                {
                    handled.Enqueue(message);
                }
            });
        });
        var published = await host.Server.SubscribeAsync<int>("/a");

        await Task.WhenAll(Enumerable.Range(0, Clients).SelectMany(_ => new[]
        {
            SpeakAndLeaveAsync(host, "/ws/a", "1"),
            SpeakAndLeaveAsync(host, "/faye", """{"channel":"/a","data":2}"""),
            SpeakAndLeaveAsync(host, "/own", "3"),
        }));

        Assert.Equal(Clients * Each * (1 + 2), (await published.FirstAsync(2 * Clients * Each)).Sum(message => message.Data));
        await Deadline.UntilAsync(() => handled.Count == Clients * Each);
    }

    [Fact]
    public async Task A_handler_that_joins_and_greets_first_still_gets_the_message_of_a_client_that_has_left()
    {
        await using var host = await StartLateHandlerAsync(async socket =>
        {
            await socket.JoinAsync("/a");
            await socket.SendAsync("Welcome");
            await foreach (var message in socket)
            {
                await socket.PublishAsync("/a", message);
            }
        });
        var published = await host.Server.SubscribeAsync<int>("/a");

        await SpeakAndLeaveAsync(host, "/own", "1", times: 1);

        Assert.Equal(1, Assert.Single(await published.FirstAsync(1)).Data);
    }

    [Fact]
    public async Task A_handler_that_only_sends_is_still_stopped()
    {
        var stopped = new TaskCompletionSource<Exception?>(TaskCreationOptions.RunContinuationsAsynchronously);
        await using var host = await StartLateHandlerAsync(async socket => stopped.SetResult(await Record.ExceptionAsync(async () =>
        {
            for (var sent = 0; sent <= 16; sent++)
            {
                await socket.SendAsync("tick");
            }
        })));

        await SpeakAndLeaveAsync(host, "/own", "1", times: 1);

        Assert.IsType<OperationCanceledException>(await stopped.Task.InTime());
    }

    private static Task<TestHost> StartLateHandlerAsync(Func<BelfrySocket, Task> handler) => TestHost.StartAsync(app: app =>
        app.MapSocket("/own", async socket =>
        {
            await Deadline.UntilAsync(() => socket.Closed.IsCancellationRequested);
            await handler(socket);
        }));

    private static async Task SpeakAndLeaveAsync(TestHost host, string path, string text, int times = Each)
    {
        var client = host.Own(await RawWebSocket.OpenAsync(new IPEndPoint(IPAddress.Loopback, host.Url.Port), path));
        await client.SendAsync([.. Enumerable.Repeat(Frame.OfText(text), times), Frame.OfClose(1000)]);
        client.HalfClose();
    }
}
