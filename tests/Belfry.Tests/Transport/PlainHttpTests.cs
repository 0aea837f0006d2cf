using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Transport;

public abstract class PlainHttpTests(TransportMode transport) : CarrierTests(transport)
{
    private const int Large = 24_000_000;

    private readonly TaskCompletionSource _reached = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _proceed = new(TaskCreationOptions.RunContinuationsAsynchronously);

    [Fact]
    public async Task A_connection_serves_requests_in_turn_and_pipelined_until_asked_to_close()
    {
        var client = await ConnectAsync();
        await client.SendAsync(Get("/one"));
        Assert.Equal("/one", (await client.ReadResponseAsync()).Body);

        await client.SendAsync(Get("/two") + Get("/three", "Connection: close\r\n"));
        Assert.Equal("/two", (await client.ReadResponseAsync()).Body);
        Assert.Equal("/three", (await client.ReadResponseAsync()).Body);
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
    }

    [Fact]
    public async Task A_body_may_be_written_before_the_response_has_started()
    {
        Server.Http = context =>
        {
            context.Response.ContentLength = 2;
            System.Buffers.BuffersExtensions.Write(context.Response.BodyWriter, "hi"u8);
            return Task.CompletedTask;
        };
        var client = await ConnectAsync();

        await client.SendAsync(Get("/"));

        Assert.Equal("hi", (await client.ReadResponseAsync()).Body);
    }

    [Fact]
    public async Task Requests_run_on_the_thread_pool_and_never_on_a_loop()
    {
        Server.Http = async context =>
        {
            var atStart = Thread.CurrentThread.IsThreadPoolThread;
            var reading = context.Request.Body.ReadExactlyAsync(new byte[1]);
            _reached.SetResult();
            await reading;
            await EchoServer.AnswerAsync(context, $"{atStart} {Thread.CurrentThread.IsThreadPoolThread}");
        };
        var client = await ConnectAsync();
        await client.SendAsync(Post(1));
        await _reached.Task.InTime();
        await client.SendAsync("x");

        Assert.Equal("True True", (await client.ReadResponseAsync()).Body);
    }

    [Fact]
    public async Task A_large_request_waits_for_the_application_and_arrives_whole()
    {
        var (body, received) = (Noise(Large), new byte[Large]);
        Server.Http = async context =>
        {
            _reached.SetResult();
            await _proceed.Task;
            await context.Request.Body.ReadExactlyAsync(received);
        };
        var client = await ConnectAsync();
        await client.SendAsync(Post(Large));
        var sending = client.SendAsync(body);
        await _reached.Task.InTime();

        await ExpectOthersServedAsync();
        Assert.False(sending.IsCompleted);
        _proceed.SetResult();

        Assert.Equal(200, (await client.ReadResponseAsync()).Status);
        Assert.True(body.AsSpan().SequenceEqual(received));
    }

    [Fact]
    public async Task A_large_response_waits_for_the_client_and_arrives_whole_before_the_close()
    {
        var body = Noise(Large);
        Server.Http = async context =>
        {
            context.Response.Headers.TransferEncoding = "identity";
            for (var at = 0; at < Large; at += 10_000)
            {
                await context.Response.Body.WriteAsync(body.AsMemory(at, 10_000));
            }

            _reached.SetResult();
        };
        var client = await ConnectAsync();
        await client.SendAsync(Get("/", "Connection: close\r\n"));
        Assert.Equal(200, (await client.ReadResponseAsync()).Status);

        await ExpectOthersServedAsync();
        Assert.False(_reached.Task.IsCompleted);

        var received = await client.ReadAsync(Large);
        Assert.True(body.AsSpan().SequenceEqual(received));
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
    }

    [Fact]
    public async Task The_end_of_a_response_waits_for_as_long_as_the_client_reads()
    {
        const int Step = Large / 8;
        Server.Services = services => services.Configure<SocketTransportOptions>(options => options.MaxWriteBufferSize = null)
            .Configure<KestrelServerOptions>(kestrel => kestrel.Limits.MinResponseDataRate = null);
        Server.Http = context =>
        {
            context.Response.Headers.TransferEncoding = "identity";
            return context.Response.Body.WriteAsync(new byte[Large]).AsTask();
        };
        var client = await ConnectAsync();
        await client.SendAsync(Get("/", "Connection: close\r\n"));
        await client.ReadResponseAsync();

        for (var read = 0; read < Large; read += Step)
        {
            await client.ReadAsync(Step);
            Server.Time.Advance(TimeSpan.FromSeconds(20));
        }

        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
    }

    [Fact]
    public async Task An_aborted_response_ends_in_a_reset_so_that_it_cannot_pass_for_whole()
    {
        Server.Http = async context =>
        {
            await context.Response.WriteAsync("part");
            context.Abort();
        };

        // Repeated, because the abort races with the sending of the part.
        for (var i = 0; i < 50; i++)
        {
            var client = await ConnectAsync();
            await client.SendAsync("GET / HTTP/1.0\r\n\r\n");

            Assert.Equal(Ending.Reset, await client.ReadEndAsync(skipData: true));
        }
    }

    [Theory]
    [InlineData("close", 0)]
    [InlineData("half-close", 0)]
    [InlineData("reset", 0)]
    [InlineData("reset", Large)]
    public async Task A_client_that_leaves_aborts_its_request_even_during_a_blocked_write(string how, int written)
    {
        Server.Http = async context =>
        {
            await context.Response.Body.FlushAsync();
            await context.Response.Body.WriteAsync(new byte[written]);
            context.RequestAborted.Register(_reached.SetResult);
            await _reached.Task;
        };
        var client = await ConnectAsync();
        await client.SendAsync(Get("/"));
        await client.ReadResponseAsync();
        Assert.False(_reached.Task.IsCompleted);

        (how switch { "close" => client.Dispose, "half-close" => client.HalfClose, _ => (Action)client.Reset })();

        await _reached.Task.InTime();
    }

    [Theory]
    [InlineData("127.0.0.1", "127.0.0.1", "127.0.0.1")]
    [InlineData("::1", "::1", "::1")]
    [InlineData("::ffff:127.0.0.1", "127.0.0.1", "::ffff:127.0.0.1")]
    public async Task A_request_knows_both_ends_of_its_connection(string listen, string connect, string seen)
    {
        // Kestrel makes a dual-stack socket only for [::], which would open the test to the network.
        Server.Services = services => services.Configure<SocketTransportOptions>(options => options.CreateBoundListenSocket = endpoint =>
        {
            var socket = listen.Contains(':') ? new Socket(SocketType.Stream, ProtocolType.Tcp) : new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
            socket.Bind(endpoint);
            return socket;
        });
        Server.EndPoint = new IPEndPoint(IPAddress.Parse(listen), 0);
        Server.Http = context => EchoServer.AnswerAsync(context,
            $"{context.Connection.RemoteIpAddress} {context.Connection.RemotePort} {context.Connection.LocalIpAddress} {context.Connection.LocalPort}");
        await Server.StartAsync();
        using var client = await RawConnection.ConnectAsync(new IPEndPoint(IPAddress.Parse(connect), Server.EndPoint.Port));
        await client.SendAsync(Get("/"));

        var clientPort = ((IPEndPoint)client.Socket.LocalEndPoint!).Port;
        Assert.Equal($"{seen} {clientPort} {seen} {Server.EndPoint.Port}", (await client.ReadResponseAsync()).Body);
    }

    [Fact]
    public async Task A_taken_port_is_reported_as_such()
    {
        using var holder = new TcpListener(IPAddress.Loopback, 0);
        holder.Start();
        Server.EndPoint = (IPEndPoint)holder.LocalEndpoint;

        var error = await Assert.ThrowsAsync<IOException>(Server.StartAsync);

        Assert.IsType<AddressInUseException>(error.InnerException);
        Assert.Same(error, await Server.Errors.TakeAsync());
    }

    [Fact]
    public async Task A_stop_closes_idle_connections_and_lets_a_request_finish()
    {
        var idle = await ConnectAsync();
        await idle.SendAsync(Get("/"));
        await idle.ReadResponseAsync();
        Server.Http = async context =>
        {
            _reached.SetResult();
            await _proceed.Task;
            await EchoServer.AnswerAsync(context, "finished");
        };
        var busy = await ConnectAsync();
        await busy.SendAsync(Get("/"));
        await _reached.Task.InTime();

        var stopping = Server.StopAsync();
        Assert.Equal(Ending.Clean, await idle.ReadEndAsync());
        _proceed.SetResult();

        Assert.Equal("finished", (await busy.ReadResponseAsync()).Body);
        await stopping;
    }

    private static string Get(string path, string headers = "") => $"GET {path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n";

    private static string Post(int length) => $"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n";

    public sealed class Native() : PlainHttpTests(TransportMode.Auto);

    public sealed class Portable() : PlainHttpTests(TransportMode.Portable);
}
