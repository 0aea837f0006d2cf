using System.Globalization;
using System.Text.Json;
using System.Threading.Channels;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace Belfry.Tests.Core.Webhooks;

/// <summary>A request that waits for the test to answer it.</summary>
internal sealed record WebhookRequest(string Id, long Timestamp, string Body, TaskCompletionSource<int> Status)
{
    public JsonElement[] Events => [.. Wire.Parse(Body).GetProperty("events").EnumerateArray()];

    public WebhookRequest Answer(int status = 204)
    {
        Status.SetResult(status);
        return this;
    }
}

/// <summary>Takes webhooks on a loopback port.</summary>
internal sealed class WebhookBackend : IAsyncDisposable
{
    private readonly Channel<WebhookRequest> _requests = Channel.CreateUnbounded<WebhookRequest>();
    private readonly WebApplication _app;

    public WebhookBackend()
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        _app = builder.Build();
        _app.Run(TakeAsync);
    }

    /// <summary>Once set, requests get this at once.</summary>
    public int? Always { get; set; }

    public Uri Url => new(_app.Urls.Single());

    public Task StartAsync() => _app.StartAsync();

    public Task<WebhookRequest> NextAsync() => _requests.Reader.ReadAsync().InTime();

    /// <summary>Accepts requests until they have brought this many events.</summary>
    public async Task<List<JsonElement>> AcceptAsync(int count)
    {
        List<JsonElement> events = [];
        while (events.Count < count)
        {
            events.AddRange((await NextAsync()).Answer().Events);
        }

        return events;
    }

    public ValueTask DisposeAsync() => _app.DisposeAsync();

    private async Task TakeAsync(HttpContext context)
    {
        using var body = new StreamReader(context.Request.Body);
        var request = new WebhookRequest(
            context.Request.Headers["webhook-id"]!, long.Parse(context.Request.Headers["webhook-timestamp"]!, CultureInfo.InvariantCulture),
            await body.ReadToEndAsync(), new(TaskCreationOptions.RunContinuationsAsynchronously));
        _requests.Writer.TryWrite(request);
        context.Response.StatusCode = Always ?? await request.Status.Task.WaitAsync(context.RequestAborted);
    }
}
