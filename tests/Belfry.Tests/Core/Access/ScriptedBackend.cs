using System.Collections.Concurrent;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace Belfry.Tests.Core.Access;

/// <summary>A web server on loopback that answers as a test tells it to, and keeps what it was sent.</summary>
internal sealed class ScriptedBackend : IAsyncDisposable
{
    private readonly WebApplication _app;

    private ScriptedBackend(WebApplication app) => _app = app;

    public Uri Url { get; private set; } = null!;

    public ConcurrentQueue<(Dictionary<string, string> Headers, string Body)> Requests { get; } = new();

    /// <summary>Turns a request's body into the answer.</summary>
    public Func<string, Task<(int Status, string Body)>> Script { get; set; } = _ => Task.FromResult((200, ""));

    public static async Task<ScriptedBackend> StartAsync()
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        var backend = new ScriptedBackend(builder.Build());
        backend._app.Run(backend.AnswerAsync);
        await backend._app.StartAsync();
        backend.Url = new Uri(backend._app.Urls.Single());
        return backend;
    }

    public void Answer(string body, int status = 200) => Script = _ => Task.FromResult((status, body));

    /// <summary>Drops every connection from now on. It keeps its port, which another test might otherwise be given.</summary>
    public void GoDown() => Answer("", status: 0);

    public ValueTask DisposeAsync() => _app.DisposeAsync();

    private async Task AnswerAsync(HttpContext context)
    {
        using var reader = new StreamReader(context.Request.Body);
        var question = await reader.ReadToEndAsync();
        var script = Script;
        Requests.Enqueue((context.Request.Headers.ToDictionary(header => header.Key, header => header.Value.ToString()), question));
        var (status, body) = await script(question);
        if (status == 0)
        {
            context.Abort();
            return;
        }

        context.Response.StatusCode = status;
        context.Response.Headers.Location = "/elsewhere";
        await (body.Length == 0 ? Task.CompletedTask : context.Response.WriteAsync(body));
    }
}
