using System.Net;
using System.Net.Http.Json;
using System.Text.Json;

namespace Belfry.Tests.Server;

public sealed class InitTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task What_it_writes_is_private_draws_no_warning_and_keeps_a_users_channel_to_that_user()
    {
        var outcomes = await Task.WhenAll(BelfryProcess.RunAsync(_folder, ["init"]), BelfryProcess.RunAsync(_folder, ["init", "--config", "other.json"]));
        var (options, other) = (_folder.LoadConfiguration().Belfry, _folder.LoadConfiguration("other.json").Belfry);

        Assert.All(outcomes, outcome => Assert.Equal((0, ""), (outcome.ExitCode, outcome.Error)));
        Assert.Contains("belfry serve\n", outcomes[0].Output);
        Assert.Contains("belfry serve --config \"other.json\"", outcomes[1].Output);
        Assert.Distinct([options.ApiKey, options.Tokens.Secret, other.ApiKey, other.Tokens.Secret]);
        Assert.True(OperatingSystem.IsWindows() || File.GetUnixFileMode(_folder.PathOf("belfry.json")) == (UnixFileMode.UserRead | UnixFileMode.UserWrite));

        Assert.Empty(Belfry.Configuration.RoomWarnings.OfHandlers(options, ["/", "/chat", "/admin"]));

        var check = BelfryProcess.RunAsync(_folder, ["check-config", "--strict"]);
        await using var server = await BelfryProcess.ServeAsync(_folder);
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(server.Url, "/") };
        using var publish = new HttpRequestMessage(HttpMethod.Post, "publish/users/42") { Content = new StringContent("1+1") };
        publish.Headers.Authorization = new("Bearer", options.ApiKey);
        using var published = await http.SendAsync(publish);
        var token = Belfry.Access.Jwt.Sign("""{"sub":"42"}""", options.Tokens.Secret!);
        using var stranger = await http.GetAsync($"poll/users/43?last=1&token={token}");

        Assert.NotEmpty((await published.Content.ReadFromJsonAsync<JsonElement>()).GetProperty("position").GetString()!);
        Assert.Equal("\"1+1\"", await http.GetStringAsync($"poll/users/42?last=1&token={token}"));
        Assert.Equal(HttpStatusCode.Forbidden, stranger.StatusCode);
        Assert.Equal(0, (await check).ExitCode);
        Assert.DoesNotMatch(@"(?i)\b(warn|door|carrier|seat|lane|engine)", server.Banner);

        using var misused = await http.GetAsync("publish/users/42");
        Assert.Equal((HttpStatusCode.MethodNotAllowed, """{"msg":"The method must be POST"}"""), (misused.StatusCode, await misused.Content.ReadAsStringAsync()));

        using var root = await http.GetAsync("");
        Assert.Equal((HttpStatusCode.OK, "/console/"), (root.StatusCode, root.RequestMessage!.RequestUri!.AbsolutePath));
    }

    [Theory, InlineData("belfry.json", "exists already"), InlineData("missing/belfry.json", "cannot be written")]
    public async Task It_overwrites_nothing_and_says_why_it_cannot_write(string name, string cause)
    {
        _folder.Write("belfry.json", "mine");

        var outcome = await BelfryProcess.RunAsync(_folder, ["init", "--config", name]);

        Assert.Equal((1, "", "mine"), (outcome.ExitCode, outcome.Output, File.ReadAllText(_folder.PathOf("belfry.json"))));
        Assert.StartsWith($"belfry: {_folder.PathOf(name)} {cause}", outcome.Error);
    }
}
