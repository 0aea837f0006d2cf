using System.IO.Compression;
using System.Net;
using System.Text;
using Belfry.Tests.Support;
using Belfry.Tests.Transport;
using Belfry.Transport.Native;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.Streams;

/// <summary>Which streams an event loop takes over, and that their clients and the host's middleware lose nothing by it.</summary>
public sealed class StreamCarrierTests
{
    private static readonly Bodies s_close = new(Stream: new([], Close: true));

    [Theory]
    [InlineData("/sse/a")]
    [InlineData("/stream/a")]
    [InlineData("/faye/ID")]
    public async Task A_stream_outlives_its_request_and_leaves_nothing_when_its_client_goes(string path)
    {
        await using var host = await TestHost.StartAsync();
        var id = path.EndsWith("ID", StringComparison.Ordinal) ? (await host.Poller().JoinAsync("/a")).Id : "";
        var stream = await StreamClient.OpenAsync(host, path.Replace("ID", id), ("Accept", "text/event-stream"));
        await UntilHandedOverAsync(host);

        await host.PushAsync("/a", "\"hello\"");
        while (!(await stream.NextLineAsync())!.Contains("hello", StringComparison.Ordinal))
        {
        }

        stream.Dispose();
        await Deadline.UntilAsync(() => host.OpenSockets + host.OpenRequests == 0 && host.OpenSessions().All(session => session.IsAway));
    }

    [Fact]
    public async Task Headers_that_middleware_adds_as_the_response_starts_are_sent()
    {
        await using var host = await StartAsync((context, next) =>
        {
            context.Response.OnStarting(() => Task.FromResult(context.Response.Headers["X-Late"] = "yes"));
            return next(context);
        });

        var stream = await StreamClient.OpenAsync(host, "/sse/a");

        Assert.Equal("yes", stream.Response.HeaderText("X-Late"));
        await UntilHandedOverAsync(host);
    }

    [Fact]
    public async Task Middleware_that_replaces_the_body_sees_all_of_it()
    {
        using var copy = new MemoryStream();
        await using var host = await StartAsync(async (context, next) =>
        {
            var original = context.Response.Body;
            context.Response.Body = copy;
            await next(context);
            await original.WriteAsync(Encoding.UTF8.GetBytes(Encoding.UTF8.GetString(copy.ToArray()).ToUpperInvariant()));
        });
        var opening = StreamClient.OpenAsync(host, "/stream/a");
        await Deadline.UntilAsync(() => host.OpenSessions() is [var session] && session.Has("/a"));

        await host.PushAsync("/a", "\"hello\"");
        await host.PushAsync("/a", bodies: s_close);

        Assert.Equal("\"HELLO\"\n", await (await opening).RestAsync());
    }

    [Fact]
    public async Task Response_compression_applies_to_each_message_as_it_comes()
    {
        await using var host = await TestHost.StartAsync(
            belfry: belfry => belfry.Services.AddResponseCompression(),
            app: app =>
            {
                app.UseResponseCompression();
                app.MapBelfry();
            });
        var stream = await StreamClient.OpenAsync(host, "/stream/a", ("Accept-Encoding", "gzip"));

        await host.PushAsync("/a", "1");

        using var lines = new StreamReader(new GZipStream(await stream.Response.Content.ReadAsStreamAsync(), CompressionMode.Decompress));
        Assert.Equal("1", await Deadline.InTime(lines.ReadLineAsync()));
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(1, false)]
    [InlineData(2, true)]
    [InlineData(2, false)]
    public async Task Over_TLS_and_HTTP2_a_body_ends_whole_or_breaks_off(int version, bool isWhole)
    {
        await using var host = await TestHost.StartAsync(belfry: belfry => belfry.Services.Configure<KestrelServerOptions>(kestrel =>
            kestrel.ConfigureEndpointDefaults(port => port.UseBelfryHttps(new() { ServerCertificate = TestCertificate.Instance }))));
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false, SslOptions = { RemoteCertificateValidationCallback = TestCertificate.IsIt } });
        (http.DefaultRequestVersion, http.DefaultVersionPolicy) = (version == 2 ? HttpVersion.Version20 : HttpVersion.Version11, HttpVersionPolicy.RequestVersionExact);
        var response = await http.GetAsync($"https://{host.Url.Authority}/stream/a", HttpCompletionOption.ResponseHeadersRead);
        using var stream = new StreamClient(response, await response.Content.ReadAsStreamAsync());
        await (version == 1 ? UntilHandedOverAsync(host) : Task.CompletedTask);

        foreach (var line in new[] { "1", $"\"{new string('x', 900_000)}\"" })
        {
            await host.PushAsync("/a", line);
            Assert.Equal(line, await stream.NextLineAsync());
        }

        host.OpenSessions().Single().Close(isWhole ? SessionEnd.Shutdown : SessionEnd.TokenExpired);
        if (isWhole)
        {
            Assert.Equal("", await stream.RestAsync());
        }
        else
        {
            await Assert.ThrowsAnyAsync<IOException>(stream.RestAsync);
        }

        await Deadline.UntilAsync(() => host.OpenRequests + host.OpenSockets == 0);
    }

    [Fact]
    public async Task Kestrels_limit_on_connections_goes_on_counting_streams()
    {
        await using var host = await TestHost.StartAsync(
            belfry: belfry => belfry.Services.Configure<KestrelServerOptions>(kestrel => kestrel.Limits.MaxConcurrentConnections = 1));
        var stream = await StreamClient.OpenAsync(host, "/sse/a");
        await stream.NextEventAsync();

        Assert.Equal((1, 0), (host.OpenRequests, host.OpenSockets));
        await Assert.ThrowsAsync<HttpRequestException>(() => StreamClient.OpenAsync(host, "/sse/a"));
    }

    [Theory]
    [InlineData("HTTP/1.0\r\n\r\n", "1\n", "")]
    [InlineData("HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n", "2\r\n1\n\r\n", "0\r\n\r\n")]
    [InlineData("HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: 2\r\n\r\nab", "2\r\n1\n\r\n", "0\r\n\r\n")]
    public async Task The_body_is_framed_as_the_request_allows(string restOfRequest, string message, string end)
    {
        await using var host = await TestHost.StartAsync();
        using var client = await RequestAsync(host, restOfRequest);
        await client.ReadResponseAsync();

        await host.PushAsync("/a", "1");
        Assert.Equal(message, Encoding.UTF8.GetString(await client.ReadAsync(message.Length)));
        await host.PushAsync("/a", bodies: s_close);

        Assert.Equal(end, Encoding.UTF8.GetString(await client.ReadAsync(end.Length)));
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
    }

    [Theory]
    [InlineData("", "Connection: close")]
    [InlineData("Connection: upgrade\r\n", "Connection: close")]
    [InlineData("Connection: keep-alive\r\nX-Forwarded-For: 192.0.2.1\r\n", "Connection: close")]
    [InlineData("Connection: Keep-Alive\r\n", "Keep-Alive: timeout=0")]
    public async Task A_client_or_proxy_is_told_not_to_keep_the_connection_and_what_it_sends_meanwhile_does_no_harm(string asked, string told)
    {
        await using var host = await TestHost.StartAsync();
        using var client = await RequestAsync(host, $"HTTP/1.1\r\nHost: a\r\n{asked}\r\nGET /poll/b HTTP/1.1\r\nHost: a\r\n\r\n");
        var headers = (await client.ReadResponseAsync()).Headers.Where(header => header.Key is "Connection" or "Keep-Alive");
        await UntilHandedOverAsync(host);

        await host.PushAsync("/a", bodies: s_close);

        Assert.Equal(NativeTransport.IsSupported ? [told] : [], headers.Select(header => $"{header.Key}: {header.Value}"));
        Assert.Equal("0\r\n\r\n"u8.ToArray(), await client.ReadAsync(5));
    }

    [Fact]
    public async Task The_end_of_the_connection_comes_in_one_packet_with_the_end_of_the_body()
    {
        await using var host = await TestHost.StartAsync();
        List<int> packets = [];

        // The kernel holds a packet back for 200 ms at most, which a busy machine may exceed.
        while (packets.Count < 5 && !packets.Contains(1))
        {
            using var client = await RequestAsync(host, "HTTP/1.1\r\nHost: a\r\nConnection: keep-alive\r\n\r\n");
            await client.ReadResponseAsync();
            await UntilHandedOverAsync(host);
            var before = PacketsReceivedBy(client);
            await host.PushAsync("/a", bodies: s_close);
            await client.ReadEndAsync(skipData: true);
            packets.Add(PacketsReceivedBy(client) - before);
            await Deadline.UntilAsync(() => host.OpenSockets == 0);
        }

        Assert.Contains(1, packets);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task Clients_that_shut_their_side_at_any_moment_leave_no_session(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier);

        await Task.WhenAll(Enumerable.Range(0, 60).Select(async i =>
        {
            using var client = await RequestAsync(host, "HTTP/1.1\r\nHost: a\r\n\r\n");
            await (i % 2 == 0 ? client.ReadResponseAsync() : Task.CompletedTask);
            client.HalfClose();
            await client.ReadEndAsync(skipData: true);
        }));

        await Deadline.UntilAsync(() => host.OpenSessions().Length + host.OpenRequests + host.OpenSockets == 0);
    }

    [Theory, ClassData(typeof(BothCarriers))]
    public async Task A_burst_has_every_id_for_those_who_can_resume_and_none_for_others(TransportMode carrier)
    {
        await using var host = await TestHost.StartAsync(carrier, options: options =>
        {
            options.Channels.Add(new() { Match = "/kept/a", Subscribe = AllowedTo.Anyone, History = new() { Count = 10 } });
            options.Channels.Add(new() { Match = "/**", Subscribe = AllowedTo.Anyone });
        });
        var streams = await Task.WhenAll(Enumerable.Range(0, 12).Select(i => StreamClient.OpenAsync(host, i < 6 ? "/sse/kept/a" : "/sse/**")));
        await Task.WhenAll(streams.Select(stream => stream.NextEventAsync()));

        List<string?> ids = [];
        while (ids.Count < 2000)
        {
            ids.Add(await host.PushAsync("/kept/a", $"{ids.Count}"));
        }

        foreach (var (i, stream) in streams.Index())
        {
            foreach (var (number, id) in ids.Index())
            {
                Assert.Equal(new(null, i < 6 ? id : null, $"{number}"), await stream.NextEventAsync());
            }
        }
    }

    private static Task<TestHost> StartAsync(Func<HttpContext, RequestDelegate, Task> middleware) => TestHost.StartAsync(app: app =>
    {
        app.Use(middleware);
        app.MapBelfry();
    });

    private static async Task<RawConnection> RequestAsync(TestHost host, string restOfRequest)
    {
        var client = await RawConnection.ConnectAsync(IPEndPoint.Parse(host.Url.Authority));
        await client.SendAsync($"GET /stream/a {restOfRequest}");
        return client;
    }

    private static int PacketsReceivedBy(RawConnection client)
    {
        const int Tcp = 6, Info = 11, SegmentsIn = 140;
        var info = new byte[SegmentsIn + sizeof(int)];
        client.Socket.GetRawSocketOption(Tcp, Info, info);
        return BitConverter.ToInt32(info, SegmentsIn);
    }

    private static Task UntilHandedOverAsync(TestHost host) =>
        Deadline.UntilAsync(() => (host.OpenRequests, host.OpenSockets) == (NativeTransport.IsSupported ? (0, 1) : (1, 0)));
}
