using Belfry.Client;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Belfry.Tests.Client;

public sealed class ErrorPageTests
{
    [Fact]
    public async Task A_proxys_error_page_is_reported_by_its_status_without_its_markup()
    {
        await using var host = await TestHost.StartAsync(
            app: app => app.Run(Results.Text("<html>Oops</html>", "text/html", statusCode: 502).ExecuteAsync));
        await using var client = new BelfryClient(host.Url.ToString(), new() { Transport = ClientTransport.LongPolling, MaxAttempts = 1 });

        var error = await Assert.ThrowsAsync<ConnectionException>(() => client.PublishAsync("/a", 1).InTime());

        Assert.EndsWith("HTTP 502: Bad Gateway", error.Message);
    }
}
