using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Client;

/// <summary>The system's Pushpin with a folder and loopback ports of its own, and its update check off.</summary>
internal sealed class Pushpin(ChildProcess runner, int clientPort, int publishPort) : IDisposable
{
    private readonly HttpClient _http = new(new SocketsHttpHandler { UseProxy = false });

    public static Pushpin Start(TemporaryFolder folder, int clientPort, int publishPort)
    {
        // Its built-in backend holds /stream on the channel "test". The zurl keys keep it away from the system's sockets.
        folder.Write("routes", "* test\n");
        folder.Write("pushpin.conf", $$"""
            [global]
            include={libdir}/internal.conf
            rundir={{folder.Root}}
            [runner]
            services=condure,pushpin-proxy,pushpin-handler
            http_port=127.0.0.1:{{clientPort}}
            logdir={{folder.Root}}
            client_buffer_size=8192
            client_maxconn=50
            [proxy]
            routesfile={{folder.PathOf("routes")}}
            updates_check=off
            zurl_out_specs=ipc://{rundir}/zurl-in
            zurl_out_stream_specs=ipc://{rundir}/zurl-in-stream
            zurl_in_specs=ipc://{rundir}/zurl-out
            [handler]
            push_in_http_addr=127.0.0.1
            push_in_http_port={{publishPort}}
            push_in_http_max_headers_size=10000
            push_in_http_max_body_size=1000000
            message_rate=2500
            message_hwm=25000
            """);
        return new(new ChildProcess("pushpin", "--config", folder.PathOf("pushpin.conf")), clientPort, publishPort);
    }

    /// <summary>Opens a stream on the channel "test", once Pushpin's processes have found each other, of which they tell nobody.</summary>
    public async Task<StreamReader> OpenStreamAsync()
    {
        using var deadline = new CancellationTokenSource(Deadline.Limit);
        while (true)
        {
            using var attempt = new CancellationTokenSource(TimeSpan.FromSeconds(2));
            try
            {
                await ProbeAsync(attempt.Token);
                return await OpenAsync(deadline.Token);
            }
            catch (Exception error) when (error is HttpRequestException or IOException or OperationCanceledException && !deadline.IsCancellationRequested)
            {
                await Task.Delay(50);
            }
        }
    }

    public void Dispose()
    {
        _http.Dispose();
        runner.Dispose();
    }

    private async Task<StreamReader> OpenAsync(CancellationToken cancellationToken)
    {
        var response = await _http.GetAsync($"http://127.0.0.1:{clientPort}/stream", HttpCompletionOption.ResponseHeadersRead, cancellationToken);
        return new StreamReader(await response.EnsureSuccessStatusCode().Content.ReadAsStreamAsync(cancellationToken));
    }

    // A stream can open before the front end reaches the handler, which then cancels it for the acknowledgements that it
    // has missed. More than client_buffer_size gets through only once those arrive.
    private async Task ProbeAsync(CancellationToken cancellationToken)
    {
        using var stream = await OpenAsync(cancellationToken);
        using var items = new StringContent($$$"""
            {"items":[
              {"channel":"test","http-stream":{"content":"{{{new string('x', 20_000)}}}"}},
              {"channel":"test","http-stream":{"action":"close"}}]}
            """);
        using var published = await _http.PostAsync($"http://127.0.0.1:{publishPort}/publish/", items, cancellationToken);
        published.EnsureSuccessStatusCode();
        await stream.ReadToEndAsync(cancellationToken);
    }
}
