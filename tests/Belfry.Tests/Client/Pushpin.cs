using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Client;

/// <summary>The system's Pushpin with a folder and loopback ports of its own, and its update check off.</summary>
internal sealed class Pushpin(ChildProcess runner, int clientPort) : IDisposable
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
        return new(new ChildProcess("pushpin", "--config", folder.PathOf("pushpin.conf")), clientPort);
    }

    /// <summary>Asks until a request gets through, since its processes tell nobody when they have found each other.</summary>
    public async Task<StreamReader> OpenStreamAsync()
    {
        using var deadline = new CancellationTokenSource(Deadline.Limit);
        while (true)
        {
            using var attempt = new CancellationTokenSource(TimeSpan.FromSeconds(2));
            try
            {
                var response =
                    await _http.GetAsync($"http://127.0.0.1:{clientPort}/stream", HttpCompletionOption.ResponseHeadersRead, attempt.Token);
                return new StreamReader(await response.EnsureSuccessStatusCode().Content.ReadAsStreamAsync());
            }
            catch (Exception error) when (error is HttpRequestException or OperationCanceledException && !deadline.IsCancellationRequested)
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
}
