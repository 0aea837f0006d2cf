using System.Net;
using System.Net.WebSockets;

namespace Belfry.Tests.Server;

public sealed class StopTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();
    private readonly HttpClient _http = new() { Timeout = BelfryProcess.Patience };

    public void Dispose()
    {
        _http.Dispose();
        _folder.Dispose();
    }

    [Theory]
    [InlineData("auto", "TERM")]
    [InlineData("portable", "TERM")]
    [InlineData("auto", "INT")]
    public async Task A_signal_flushes_what_is_queued_then_closes_with_1001_and_exits_with_0(string transport, string signal)
    {
        await using var server = await BelfryProcess.ServeAsync(
            _folder, ["--transport", transport], ("BELFRY_ShutdownTimeout", "50s"), ("BELFRY_Limits__MaxQueueBytes", "64000000"));
        using var subscriber = new FayeSocket();
        await subscriber.SubscribeAsync(server.Url, "/news");

        // More than the kernel's buffers hold, so that some of it is still in the server when the signal comes.
        var messages = Enumerable.Range(0, 16).Select(i => new string((char)('a' + i), 1_000_000)).ToList();
        foreach (var message in messages)
        {
            Assert.Null(await _http.TryPublishAsync(server.Url, "/news", message));
        }

        await server.SignalAsync(signal);
        await UntilNotReadyAsync(server);
        Assert.Equal("Healthy", await _http.GetStringAsync(new Uri(server.Url, "/health/live")));

        foreach (var message in messages)
        {
            Assert.Equal(message, await subscriber.NextDataAsync());
        }

        Assert.Null(await subscriber.NextDataAsync());
        Assert.Equal(WebSocketCloseStatus.EndpointUnavailable, subscriber.Socket.CloseStatus);
        var outcome = await server.WaitForExitAsync();
        Assert.Equal((0, ""), (outcome.ExitCode, outcome.Error));
    }

    [Theory]
    [InlineData("auto")]
    [InlineData("portable")]
    public async Task A_client_that_never_answers_the_close_cannot_hold_up_the_stop(string transport)
    {
        await using var server = await BelfryProcess.ServeAsync(
            _folder, ["--transport", transport], ("BELFRY_ShutdownTimeout", "200ms"), ("BELFRY_WebSocket__PingTimeout", "1h"));
        using var deaf = new FayeSocket();
        await deaf.SubscribeAsync(server.Url, "/news");

        await server.SignalAsync("TERM");

        var outcome = await server.WaitForExitAsync();
        Assert.Equal((0, ""), (outcome.ExitCode, outcome.Error));
    }

    private async Task UntilNotReadyAsync(BelfryProcess server)
    {
        using var deadline = new CancellationTokenSource(BelfryProcess.Patience);
        HttpStatusCode status;
        do
        {
            using var response = await _http.GetAsync(new Uri(server.Url, "/health/ready"), deadline.Token);
            status = response.StatusCode;
        }
        while (status == HttpStatusCode.OK);

        Assert.Equal(HttpStatusCode.ServiceUnavailable, status);
    }
}
