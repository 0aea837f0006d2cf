using System.Collections.Concurrent;
using Belfry.Razor;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Components;
using Microsoft.AspNetCore.Components.Rendering;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.Rendering;
using Microsoft.AspNetCore.Razor.TagHelpers;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Razor;

/// <summary>An MVC application with live views of notes. The script is tested in the auction, in a browser.</summary>
internal static class NoteSite
{
    public static Task<TestHost> StartAsync(
        Action<BelfryBuilder>? belfry = null, string? key = null, Action<LiveHtmlOptions>? views = null) => TestHost.StartAsync(
        belfry: builder =>
        {
            belfry?.Invoke(builder);
            builder.Services.AddMvcCore().AddApplicationPart(typeof(NoteSite).Assembly);
            builder.AddLiveHtml(live =>
            {
                live.SigningKey = key;
                live.Records<Note>(note => note.Id, note => note.Version)
                    .AddView<NoteRow>("note")
                    .AddList<NoteRow>("notes", scope: note => note.Board, order: note => -note.Id);
                views?.Invoke(live);
            });
        },
        app: app =>
        {
            app.MapControllers();
            app.MapBelfry();
            app.MapLiveHtml();
        });

    public static LiveHtml Live(this TestHost host) => host.Services.GetRequiredService<LiveHtml>();

    /// <summary>Requests a page whose action is this function, and gives what its tag helper wrote.</summary>
    public static async Task<Rendered> PageAsync(this TestHost host, Func<Task<LiveViewTagHelper>> action)
    {
        var visit = new NotesController.Visit(action, new());
        var id = Guid.NewGuid();
        NotesController.Visits[id] = visit;
        (await host.Http.GetAsync($"/notes/{id}")).EnsureSuccessStatusCode();
        var output = await visit.Output.Task.InTime();
        return new Rendered(Attribute("channel"), Attribute("signature"), Attribute("position"), output.Content.GetContent());

        string Attribute(string name) => (string)output.Attributes[$"data-live-{name}"].Value;
    }

    public static Task<Rendered> PageAsync(this TestHost host, LiveViewTagHelper element) => host.PageAsync(() => Task.FromResult(element));

    public static LiveViewTagHelper Board(string board, params Note[] notes) => new() { View = "notes", Scope = board, Records = notes };

    public static async Task<BayeuxClient> FollowAsync(this TestHost host, Rendered page)
    {
        var client = await host.SocketAsync().JoinAsync();
        (await client.SubscribeWithAsync(page.Channel, new { signature = page.Signature, since = page.Position })).AssertSuccess();
        return client;
    }
}

internal sealed record Rendered(string Channel, string Signature, string Position, string Html);

internal sealed record Note(long Id, string Board = "a", long Version = 1, string Text = "text");

internal sealed class NoteRow : ComponentBase
{
    public const string Bare = "This one has no element";

    [Parameter]
    public Note Note { get; set; } = null!;

    protected override void BuildRenderTree(RenderTreeBuilder builder)
    {
        if (Note.Text == Bare)
        {
            builder.AddContent(0, Bare);
            return;
        }

        builder.OpenElement(1, "li");
        builder.AddContent(2, Note.Text);
        builder.CloseElement();
    }
}

public sealed class NotesController : Controller
{
    internal static ConcurrentDictionary<Guid, Visit> Visits { get; } = [];

    [HttpGet("/notes/{id}", Name = "note")]
    public async Task ShowAsync(Guid id)
    {
        Assert.True(Visits.TryRemove(id, out var visit));
        var rendering = RenderAsync(await visit.Action());
        await ((Task)rendering).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        visit.Output.SetFromTask(rendering);
    }

    private async Task<TagHelperOutput> RenderAsync(LiveViewTagHelper element)
    {
        var output = new TagHelperOutput("ul", [], (_, _) => Task.FromResult<TagHelperContent>(new DefaultTagHelperContent()));
        element.ViewContext = new ViewContext { HttpContext = HttpContext };
        await element.ProcessAsync(new TagHelperContext([], new Dictionary<object, object>(), "ul"), output);
        return output;
    }

    internal sealed record Visit(Func<Task<LiveViewTagHelper>> Action, TaskCompletionSource<TagHelperOutput> Output);
}
