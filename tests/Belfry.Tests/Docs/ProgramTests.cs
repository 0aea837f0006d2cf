using Belfry.Client;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;

namespace Belfry.Tests.Docs;

/// <summary>Compiles the whole programs of the reference pages, and runs each page's first.</summary>
public sealed class ProgramTests
{
    [Theory]
    [InlineData("docs/dotnet-client.md")]
    [InlineData("docs/tcp.md")]
    [InlineData("src/PACKAGE.md")]
    public void Every_program_of_the_page_compiles(string page)
    {
        var sources = PrintedProgram.SourcesOf(page);
        Assert.NotEmpty(sources);
        Assert.All(sources, source => PrintedProgram.Compile(source));
    }

    [Fact]
    public void A_missing_using_would_be_found()
    {
        var error = Assert.ThrowsAny<Exception>(() => PrintedProgram.Compile("""_ = new BelfryClient("http://127.0.0.1:9292");"""));
        Assert.Contains("CS0246", error.Message);
    }

    [Fact]
    public async Task The_client_hears_what_it_publishes_on_a_server_with_no_rules()
    {
        await using var host = await TestHost.StartAsync(open: false, belfry: belfry => belfry.OpenToThisMachine());
        var source = PrintedProgram.SourcesOf("docs/dotnet-client.md")[0].Replace("http://127.0.0.1:9292", host.Url.ToString());

        Assert.Equal(["paid"], await PrintedProgram.Compile(source).RunAsync());
    }

    [Fact]
    public Task The_method_adds() => WithApplicationOfAsync("docs/rpc.md", async app =>
    {
        await using var client = new BelfryClient(app.Urls.Single());
        Assert.Equal(5, await client.CallAsync<int>("add", new { a = 2, b = 3 }).InTime());
    });

    [Fact]
    public Task The_room_echoes_and_the_game_relays() => WithApplicationOfAsync("docs/rooms-and-streams.md", async app =>
    {
        using var chat = await OpenAsync(app, "/chat/a");
        await chat.SendAsync("hello");
        Assert.Equal("hello", await chat.NextTextAsync());

        using var first = await OpenAsync(app, "/game/1");
        using var second = await OpenAsync(app, "/game/1");
        Assert.Equal(("Welcome", "Welcome"), (await first.NextTextAsync(), await second.NextTextAsync()));
        await first.SendAsync("e4");
        Assert.Equal("e4", await second.NextTextAsync());
    });

    [Fact]
    public Task The_Socket_IO_handlers_relay_add_and_ring() => WithApplicationOfAsync("docs/socket-io.md", async app =>
    {
        using var ann = await ConnectSocketIoAsync(app);
        using var bob = await ConnectSocketIoAsync(app);
        await ann.SendAsync("""42["say","Hi"]""");
        Assert.Equal("""42["said","Hi"]""", await bob.NextTextAsync());
        await ann.SendAsync("""421["add",2,3]""");
        Assert.Equal("431[5]", await ann.NextTextAsync());

        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        (await http.PostAsync(new Uri($"{app.Urls.Single()}/bell"), null).InTime()).EnsureSuccessStatusCode();
        Assert.Equal("""42["bell"]""", await ann.NextTextAsync());
    });

    [Fact]
    public Task Live_HTML_starts_and_serves_the_script_that_its_page_loads() => WithApplicationOfAsync("docs/live-html.md", async app =>
    {
        Assert.Contains("""src="~/live-html/live.js">""", Assert.Single(Manual.BlocksOf("docs/live-html.md", "razor")));
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        Assert.Contains("import ", await http.GetStringAsync(new Uri($"{app.Urls.Single()}/live-html/live.js")).InTime());
    });

    private static async Task WithApplicationOfAsync(string page, Func<WebApplication, Task> use)
    {
        await using var app = await PrintedProgram.Compile(Assert.Single(PrintedProgram.SourcesOf(page))).ServeAsync();
        try
        {
            await use(app);
        }
        finally
        {
            await app.StopAsync().InTime();
        }
    }

    private static async Task<RoomClient> ConnectSocketIoAsync(WebApplication app)
    {
        var client = await OpenAsync(app, "/socket.io/?EIO=4&transport=websocket");
        Assert.StartsWith("0{", await client.NextTextAsync());
        await client.SendAsync("40");
        Assert.StartsWith("40{", await client.NextTextAsync());
        return client;
    }

    private static async Task<RoomClient> OpenAsync(WebApplication app, string path)
    {
        var client = new RoomClient();
        await client.Socket.ConnectAsync(new Uri(app.Urls.Single().Replace("http:", "ws:") + path), default).InTime();
        return client;
    }
}
