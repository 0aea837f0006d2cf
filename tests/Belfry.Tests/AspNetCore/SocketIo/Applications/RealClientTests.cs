using System.Text.Json;
using System.Threading.Channels;
using Belfry.SocketIo;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Client;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.SocketIo.Applications;

/// <summary>The stock JavaScript and Python clients against C# handlers, which the executable of the other tests with those clients cannot have.</summary>
public sealed class RealClientTests
{
    // Each program connects its clients, which ack every question with its own arguments, and ends with its input.
    private const string JavaScript = """
        for (const library of ['socket.io-client', 'socket.io-client-2']) {
          for (const transport of ['polling', 'websocket']) {
            const socket = require(library)(process.argv[1], { forceNew: true, transports: [transport] });
            socket.on('echo', (...args) => args.pop()(...args));
            socket.on('id', (ack) => ack(socket.id));
          }
        }
        process.stdin.on('end', process.exit).resume();
        """;

    private const string Python = """
        import os, sys, engineio, socketio
        os.environ['no_proxy'] = '*'

        # The library gives each message a thread of its own, so that an attachment could overtake its packet.
        trigger = engineio.Client._trigger_event
        engineio.Client._trigger_event = lambda self, *args, **_: trigger(self, *args, run_async=False)

        for transport in ['polling', 'websocket']:
            client = socketio.Client()
            client.on('echo', lambda *args: args)
            client.on('id', client.get_sid)
            client.connect(sys.argv[1], transports=[transport], wait=False)
        sys.stdin.read()
        os._exit(0)
        """;

    [Fact]
    public Task JavaScript_clients_answer_the_servers_questions() => AskEachAsync(4, url => new ChildProcess("node", "-e", JavaScript, url));

    // Debian's python3-socketio is visible to Debian's Python only.
    [Fact]
    public Task The_Python_client_answers_the_servers_questions() =>
        AskEachAsync(2, url => new ChildProcess(Environment.GetEnvironmentVariable("TEST_PYTHON") ?? "/usr/bin/python3", "-c", Python, url));

    private static async Task AskEachAsync(int count, Func<string, ChildProcess> start)
    {
        var connected = Channel.CreateUnbounded<SocketIoClient>();
        await using var host = await Apps.StartAsync(
            io => io.OnConnect((SocketIoClient client) => connected.Writer.TryWrite(client)), options => options.Rpc.Timeout = Deadline.Limit);
        using var program = start($"http://{host.Url.Authority}");
        var number = new string('9', 101);

        for (var i = 0; i < count; i++)
        {
            var client = await connected.Reader.ReadAsync().InTime();
            await Deadline.UntilAsync(() => host.OpenSessions().Single(session => session.PublicId == client.Id).Handler is SocketIoSession { Receiver: not null });

            Assert.Equal("é😀", await client.EmitWithAckAsync<string>("echo", "é😀", 2));
            Assert.Null(await client.EmitWithAckAsync<string>("echo"));
            Assert.Equal([0, 30, 255], await client.EmitWithAckAsync<byte[]>("echo", new byte[] { 0, 30, 255 }));
            Assert.Equal(Enumerable.Range(0, 5), await Task.WhenAll(Enumerable.Range(0, 5).Select(n => client.EmitWithAckAsync<int>("echo", n))));
            Assert.Equal(number, (await client.EmitWithAckAsync<JsonElement>("echo", JsonElement.Parse(number))).Text("$json"));

            // The id of a 2.x client that polls is the secret of its connection, which the application must not show to others.
            var isSecret = client.Query["EIO"] == "3" && client.Query["transport"] == "polling";
            Assert.Equal(!isSecret, client.Id == await client.EmitWithAckAsync<string>("id"));
        }
    }
}
