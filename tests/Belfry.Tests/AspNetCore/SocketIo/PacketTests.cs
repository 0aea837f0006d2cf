using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.AspNetCore.SocketIo;

/// <summary>Socket.IO's own layer: namespaces, attachments, and packets that break it.</summary>
public sealed class PacketTests
{
    private const string First = """{"_placeholder":true,"num":0}""", Second = """{"_placeholder":true,"num":1}""";

    // A null stands for an attachment.
    private static readonly string?[][] s_broken =
    [
        [""], ["9"], ["0"], ["5"], ["hello"], ["4"], ["47"], ["4x"], ["44{}"],
        ["42"], ["42{}"], ["42[]"], ["42[null]"], ["42[{}]"], ["42[true]"], ["""42["/open/a",1"""], ["""42["/open/a",1]]"""], ["""42["/open/a",NaN]"""],
        ["""42-1["/open/a",1]"""], ["""4299999999999999999999["/open/a",1]"""],
        ["43[]"], ["431"], ["431{}"], ["41{}"], ["40/admin,[]"], ["40/admin,{"],
        ["""42/admin,["/open/a",1]"""], ["43/admin,1[]"], ["""42/nowhere,["/open/a",1]"""],
        [null], [$"""451-["/open/a",{First}]""", """42["/open/a",1]"""],
        [$"""45["/open/a",{First}]"""], [$"""45-["/open/a",{First}]"""], [$"""450-["/open/a",{First}]"""], [$"""4511-["/open/a",{First}]"""],
        [$"""451-["/open/a",{Second}]""", null], ["""451-["/open/a",1]""", null], [$"""451-["/open/a",[{First},{First}]]""", null],
        ["""451-["/open/a",{"_placeholder":true,"num":"0"}]""", null], ["""451-["/open/a",{"_placeholder":true,"num":-1}]""", null],
        ["""451-["/open/a",{"_placeholder":true,"num":0.5}]""", null],
    ];

    [Theory, ClassData(typeof(EveryLinkAndVersion))]
    public async Task A_packet_that_breaks_the_protocol_ends_its_own_connection_and_nothing_after_it_is_read(SocketIoLink link, int version, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier, app: app => app.MapSocketIo("/admin"));
        var bystander = await host.ListenAsync("/open/a");
        string?[][] ofVersion = version == 3 ? [["3"]] : [["2"], ["40"]];

        foreach (var packets in s_broken.Concat(ofVersion))
        {
            var client = await SocketIoWire.ConnectAsync(host, link, version);
            await client.Engine.TrySendAsync([.. packets.Select(text => new EngineIoPacket(text, [1])), new("""421["/open/a",2]""")]);
            Assert.True(await client.Engine.NextAsync() is null, $"It went on after {string.Join(' ', packets)}");
            Assert.True(client.Engine.Socket is null or { CloseStatus: System.Net.WebSockets.WebSocketCloseStatus.ProtocolError, CloseStatusDescription: not "" });
        }

        await bystander.AssertNothingAsync();
        await Deadline.UntilAsync(() => host.OpenSessions().Length == 1);
    }

    [Theory, ClassData(typeof(PollingAndCarriers))]
    public async Task An_event_before_the_connect_ends_the_connection(SocketIoLink link, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier);
        var client = await SocketIoWire.OpenAsync(host, link);

        await client.Engine.TrySendAsync([new("""421["/open/a",1]""")]);

        await client.AssertClosedAsync(1002);
    }

    [Theory, InlineData(3), InlineData(4)]
    public async Task What_is_odd_but_allowed_changes_nothing(int version)
    {
        await using var host = await ChannelHost.StartAsync();
        var client = await SocketIoWire.ConnectAsync(host, version: version);

        await client.Engine.SendAsync("6", version == 3 ? "40" : "3", "4377[1]", "41/nowhere,", """42["chat message","hi"]""", "42[7]", """42/, ["x"] """);

        await client.AssertNothingAsync();
    }

    [Theory, ClassData(typeof(EveryLinkAndVersion))]
    public async Task Attachments_travel_both_ways_and_are_json_at_the_other_doors(SocketIoLink link, int version, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier);
        var (client, faye) = (await host.ListenAsync("/open/a", link, version), await host.SocketAsync().JoinAsync("/open/a"));
        var large = Enumerable.Range(0, 70_000).Select(number => (byte)number).ToArray();

        // One by one, so that with polling each is a POST of its own.
        await client.Engine.SendAsync($$"""452-9["/open/a",{"a":{{Second}},"b":[{{First}}]}]""");
        await client.Engine.SendAsync([new EngineIoPacket(null, large)]);
        await client.Engine.SendAsync([new EngineIoPacket(null, [4, 30, 255])]);

        var packets = new[] { await client.NextAsync(), await client.NextAsync() }.OrderBy(packet => packet.Type).ToArray();
        Assert.Equal(["""439[{"ok":true}]""", $$"""452-["/open/a",{"a":{{First}},"b":[{{Second}}]}]"""], packets.Select(packet => packet.Text));
        Assert.Equal([[4, 30, 255], large], packets[1].Attachments);
        Assert.Equal([$$"""{"a":{"$binary":"BB7/"},"b":[{"$binary":"{{Convert.ToBase64String(large)}}"}]}"""], await faye.NextDataAsync());
    }

    [Fact]
    public async Task A_packet_and_its_attachments_count_as_one_message()
    {
        await using var host = await ChannelHost.StartAsync(options: options => options.Limits.MaxMessageBytes = 1000);
        var client = await SocketIoWire.ConnectAsync(host);

        await client.AskAsync($"""["/open/a",[{First},{Second}]]""", "/", new byte[500], new byte[500]);

        Assert.Empty(await client.ClosedAsync());
        Assert.Contains("limits.maxMessageBytes (1000)", client.Engine.Socket!.CloseStatusDescription);
    }

    [Theory, ClassData(typeof(EveryLinkAndVersion))]
    public async Task Each_namespace_is_a_session_of_its_own(SocketIoLink link, int version, TransportMode carrier)
    {
        await using var host = await ChannelHost.StartAsync(carrier, app: app => app.MapSocketIo("/admin"));
        var client = await host.ListenAsync("/open/a", link, version);
        var token = TestTokens.For("ann");

        var reply = await (version == 3 ? client.JoinAsync($"/admin?token={token}") : client.JoinAsync("/admin", ChannelHost.AuthOf(token)));
        var unknown = await client.TryJoinAsync("/nowhere");
        await client.SubscribeAsync("/open/b", name: "/admin");
        await host.PushAsync("/open/b", """{"$binary":"AQ=="}""");

        var admin = Assert.Single(host.OpenSessions(), session => session.UserId == "ann");
        Assert.Equal(version == 3 ? "40/admin," : $$"""40/admin,{"sid":"{{admin.PublicId}}"}""", reply.Text);
        Assert.Equal(version == 3 ? "44/nowhere,\"Invalid namespace\"" : """44/nowhere,{"message":"Invalid namespace"}""", unknown.Text);
        Assert.Equal($"""451-/admin,["/open/b",{First}]""", await client.NextTextAsync());

        await client.LeaveAsync("/admin");
        await client.AssertNothingAsync();
        Assert.Null(Assert.Single(host.OpenSessions()).UserId);
        await client.JoinAsync("/admin");
        await host.PushAsync("/open/b", "1");
        await host.PushAsync("/open/a", "2");
        Assert.Equal("""42["/open/a",2]""", await client.NextTextAsync());

        await client.Engine.TrySendAsync([new("40/admin,")]);
        await client.AssertClosedAsync(1002);
        await host.EmptyAsync();
    }
}
