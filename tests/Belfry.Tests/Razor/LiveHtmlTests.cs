using System.Net;
using System.Text.Json;
using Belfry.Razor;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using static Belfry.Tests.Razor.NoteSite;

namespace Belfry.Tests.Razor;

public sealed class LiveHtmlTests
{
    [Fact]
    public async Task A_list_is_rendered_in_order_within_its_limit_with_text_as_text()
    {
        await using var host = await StartAsync();
        var board = Board("a", new Note(1), new Note(3, Version: 7, Text: "<b>"), new Note(2));
        board.Limit = 2;

        Assert.Equal(
            """<li data-live-id="3" data-live-version="7" data-live-order="-3">&lt;b&gt;</li>"""
            + """<li data-live-id="2" data-live-version="1" data-live-order="-2">text</li>""",
            (await host.PageAsync(board)).Html);
    }

    [Fact]
    public async Task Changes_reach_the_views_of_their_record_and_scope_alone()
    {
        await using var host = await StartAsync();
        var list = await host.FollowAsync(await host.PageAsync(Board("a")));
        var single = await host.FollowAsync(await host.PageAsync(new LiveViewTagHelper { View = "note", Record = new Note(1) }));

        await host.Live().UpdatedAsync(new Note(2, Board: "b"));
        await host.Live().CreatedAsync(new Note(1));
        await host.Live().UpdatedAsync(new Note(1, Version: 2, Text: "new"));
        await host.Live().RemovedAsync(new Note(1));

        Assert.Equal(["created 1", "updated 1", "removed 1"], await ChangesAsync(list, 3));
        Assert.Equal(["updated 1", "removed 1"], await ChangesAsync(single, 2));
    }

    [Fact]
    public async Task A_change_between_reading_the_data_and_writing_the_markup_is_replayed()
    {
        await using var host = await StartAsync();
        await host.Live().CreatedAsync(new Note(1));

        var page = await host.PageAsync(async () =>
        {
            var read = Board("a", new Note(1));
            await host.Live().CreatedAsync(new Note(2));
            return read;
        });

        Assert.Equal(["created 2"], await ChangesAsync(await host.FollowAsync(page), 1));
    }

    [Fact]
    public async Task A_creation_that_its_removal_has_overtaken_reaches_no_page()
    {
        await using var host = await StartAsync();
        var before = await host.FollowAsync(await host.PageAsync(Board("a", new Note(1))));
        await host.Live().RemovedAsync(new Note(1));
        var between = await host.FollowAsync(await host.PageAsync(Board("a")));

        await host.Live().CreatedAsync(new Note(1));
        await host.Live().CreatedAsync(new Note(2));

        Assert.Equal(["removed 1"], await ChangesAsync(before, 1));
        Assert.Equal(["created 2"], await ChangesAsync(between, 1));
    }

    [Theory]
    [InlineData(NoteLink.Path)]
    [InlineData("~" + NoteLink.Path)]
    public async Task A_partial_is_found_by_its_path_and_its_links_start_with_the_path_base(string path)
    {
        await using var host = await StartAsync(belfry => NoteLink.AddTo(belfry.Services), views: live =>
        {
            live.PathBase = "/shop";
            live.Records<Note>(note => note.Id).AddList("links", path);
        });
        var id = $"{Guid.Empty}";

        var page = await host.PageAsync(new LiveViewTagHelper { View = "links", Records = [new Note(1, Text: id)] });
        var client = await host.FollowAsync(page);
        await host.Live().CreatedAsync(new Note(2, Text: id));

        Assert.Equal($"""<a data-live-id="1" href="/shop/notes/{id}"><img src="/shop/note.svg"></a>""", page.Html);
        Assert.Equal(page.Html.Replace("\"1\"", "\"2\""), (await NextChangeAsync(client)).Text("html"));
    }

    [Fact]
    public async Task Any_text_is_a_scope_of_its_own()
    {
        await using var host = await StartAsync();
        foreach (var (id, board) in new[] { "*", "**", "a/b", "a\n", "", "é", new string('x', 300) }.Index())
        {
            var client = await host.FollowAsync(await host.PageAsync(Board(board)));
            await host.Live().CreatedAsync(new Note(99, Board: "a"));
            await host.Live().CreatedAsync(new Note(id, board));
            Assert.Equal([$"created {id}"], await ChangesAsync(client, 1));
        }
    }

    [Fact]
    public async Task A_mistake_in_a_page_or_a_call_is_named()
    {
        await using var host = await StartAsync();
        foreach (var (element, fault) in new (LiveViewTagHelper, string)[]
        {
            (new() { View = "nope" }, "has not been added"),
            (new() { View = "note" }, "needs live-record"),
            (new() { View = "note", Record = "text" }, "something other than a Note"),
            (new() { View = "note", Record = new Note(1), Scope = "a" }, "takes no live-scope"),
            (new() { View = "notes", Record = new Note(1) }, "needs live-records"),
            (new() { View = "notes", Records = [] }, "needs a live-scope"),
            (new() { View = "notes", Records = [], Scope = "a", Limit = 0 }, "live-limit of 1 or more"),
            (Board("b", new Note(1)), "from another scope"),
            (Board("a", new Note(1, Text: NoteRow.Bare)), "one root element"),
        })
        {
            Assert.Contains(fault, (await Assert.ThrowsAsync<InvalidOperationException>(() => host.PageAsync(element))).Message);
        }

        var unknown = await Assert.ThrowsAsync<InvalidOperationException>(() => host.Live().CreatedAsync("text"));
        Assert.StartsWith("No live view shows a String", unknown.Message);
    }

    [Fact]
    public async Task A_record_without_a_version_cannot_be_updated()
    {
        await using var host = await TestHost.StartAsync(
            belfry: belfry => belfry.AddLiveHtml(live => live.Records<Note>(note => note.Id).AddList<NoteRow>("notes")));

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => host.Live().UpdatedAsync(new Note(1)));
        Assert.StartsWith("Give Records<Note>() a version", error.Message);
    }

    [Fact]
    public void A_mistake_in_the_set_up_stops_the_start()
    {
        Assert.Contains("32 characters", Fault(live => live.SigningKey = "short"));
        Assert.Contains("placeholder", Fault(live => live.SigningKey = "${LIVE_HTML_SIGNING_KEY_FOR_PRODUCTION}"));
        Assert.Contains("placeholder", Fault(live => live.SigningKey = "<a key of 32 characters or more, kept secret>"));
        Assert.Contains("letters, digits", Fault(live => live.Records<Note>(note => note.Id).AddView("a/b", "_Note")));
        Assert.Contains("already", Fault(live => live.Records<Note>(note => note.Id).AddView("a", "_Note").AddList("a", "_Note")));
        Assert.Contains("exactly one [Parameter]", Fault(live => live.Records<string>(text => text).AddView<NoteRow>("a")));

        static string? Fault(Action<LiveHtmlOptions> configure) =>
            Record.Exception(() => new ServiceCollection().AddBelfry().AddLiveHtml(configure))?.Message;
    }

    [Fact]
    public async Task The_script_finds_the_client_under_a_path_base_a_prefix_and_another_mount()
    {
        await using var host = await TestHost.StartAsync(
            options: options => options.Bayeux.Mounts = ["/bayeux/"],
            belfry: belfry => belfry.AddLiveHtml(_ => { }),
            app: app =>
            {
                app.UsePathBase("/shop").UseRouting();
                app.MapBelfry("/realtime");
                app.MapLiveHtml("/realtime");
            });
        var module = new Uri(host.Url, "/shop/realtime/live-html/belfry.js");

        var imported = (await host.Http.GetStringAsync(module)).Split('"')[1];

        Assert.Equal("/shop/realtime/bayeux/belfry.mjs", new Uri(module, imported).AbsolutePath);
        Assert.Equal(HttpStatusCode.OK, (await host.Http.GetAsync(new Uri(module, imported))).StatusCode);
    }

    private static async Task<string[]> ChangesAsync(BayeuxClient client, int count)
    {
        List<string> changes = [];
        while (changes.Count < count)
        {
            var change = await NextChangeAsync(client);
            changes.Add($"{change.Text("type")} {change.Text("id")}");
        }

        return [.. changes];
    }

    private static async Task<JsonElement> NextChangeAsync(BayeuxClient client)
    {
        var delivery = await client.NextDeliveryAsync();
        return delivery.Text("channel") == "/meta/notice" ? await NextChangeAsync(client) : delivery.GetProperty("data");
    }
}
