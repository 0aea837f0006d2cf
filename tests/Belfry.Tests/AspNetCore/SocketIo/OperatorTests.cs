using Belfry.Telemetry;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Core.Telemetry;
using Belfry.Tests.Core.Webhooks;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.SocketIo;

/// <summary>These connections in the control API, the metrics, the console's refusals and webhooks.</summary>
public sealed class OperatorTests
{
    [Theory, InlineData(SocketIoLink.Polling, "long-polling"), InlineData(SocketIoLink.Upgraded, "websocket")]
    public async Task The_control_api_lists_a_client_by_the_id_that_it_knows(SocketIoLink link, string transport)
    {
        await using var host = await ChannelHost.StartAsync(time: new());
        var client = await host.ConnectAsAsync("ann", SocketIoLink.Polling);
        await (link == SocketIoLink.Upgraded ? client.Engine.UpgradeAsync() : Task.CompletedTask);
        await client.SubscribeAsync("/open/a");

        var listed = Assert.Single((await host.CallAsync("GET /control/connections?userId=ann")).Json.GetProperty("connections").EnumerateArray());

        listed.AssertIs($$"""
            {"id":"{{client.Id}}","node":{{listed.Raw("node")}},"user":"ann","door":"socketio","address":"127.0.0.1",
             "openedAt":"2000-01-01T00:00:00.000Z","expiresAt":null,"subscriptions":["/open/a"]}
            """);
        Assert.Equal(transport, Assert.Single(host.OpenSessions()).Handler.Transport);
        (await host.CallAsync("GET /control/search/participants?channel=/open/a")).AssertIs("""["ann"]""");
        (await host.CallAsync($"POST /control/disconnect?connectionId={client.Id}")).AssertIs("""{"msg":"Disconnected","connections":1}""");
        Assert.Equal("41", await client.NextTextAsync());
    }

    [Fact]
    public async Task Connections_messages_and_refusals_are_each_counted_once()
    {
        await using var host = await ChannelHost.StartAsync();
        var (staying, leaving) = (await host.ListenAsync("/open/a", SocketIoLink.Upgraded), await host.ListenAsync("/open/a", SocketIoLink.Polling));

        await staying.PublishAsync("/open/a", "1");
        await staying.EmitAsync("""["/shut",1]""");
        await staying.EmitAsync("""["nothing handles this"]""");
        await staying.CallAsync("""["nor this"]""");
        await (await SocketIoWire.OpenAsync(host)).TryJoinAsync("/", ChannelHost.AuthOf("forged"));
        await leaving.NextAsync();
        await leaving.LeaveAsync();

        using var readings = new Readings(host.Services);
        await readings.ExpectAsync(
            ("belfry.connections door=socketio", 1), ("belfry.connections.opened door=socketio", 2), ("belfry.connections.ended cause=left", 1),
            ("belfry.messages.in", 1), ("belfry.messages.out", 2), ("belfry.subscriptions", 1),
            ("belfry.refusals cause=forbidden", 1), ("belfry.refusals cause=not_found", 1), ("belfry.refusals cause=unauthenticated", 1));
    }

    [Theory, InlineData(SocketIoLink.Polling), InlineData(SocketIoLink.Socket)]
    public async Task The_operator_is_told_how_a_client_broke_the_protocol(SocketIoLink link)
    {
        await using var host = await ChannelHost.StartAsync();
        var client = await SocketIoWire.ConnectAsync(host, link);

        await client.Engine.TrySendAsync([new("42[")]);
        await client.ClosedAsync();

        var noted = Assert.Single(host.Services.GetRequiredService<Totals>().LatestRefusals.List());
        Assert.Equal((1, 400, "The packet's JSON is not valid"), (noted.Count, noted.Code, noted.Cause));
    }

    [Fact]
    public async Task Webhooks_tell_a_sessions_life()
    {
        await using var backend = new WebhookBackend();
        await backend.StartAsync();
        await using var host = await ChannelHost.StartAsync(options: options => (options.Webhooks.Url, options.Webhooks.Secret, options.Webhooks.Events) =
            (backend.Url, "whsec_c2VjcmV0", [BelfryEventType.Connect, BelfryEventType.Publish, BelfryEventType.Disconnect]));
        var client = await host.ConnectAsAsync("ann", SocketIoLink.Upgraded);

        await client.PublishAsync("/open/a", "1");
        client.Engine.Dispose();

        Assert.Equal(
            [("connect", "ann", client.Id), ("publish", "ann", client.Id), ("disconnect", "ann", client.Id)],
            (await backend.AcceptAsync(3)).Select(told => (told.Text("type"), told.Text("user"), told.Text("connection"))));
    }
}
