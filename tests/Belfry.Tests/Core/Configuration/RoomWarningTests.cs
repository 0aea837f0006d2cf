using Belfry.Configuration;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using static Belfry.AllowedTo;

namespace Belfry.Tests.Core.Configuration;

public sealed class RoomWarningTests
{
    [Theory]
    [InlineData("/rooms/*", Users, Users, "/rooms/*")]
    [InlineData("/**", Anyone, AllowedTo.Server, "/rooms/*")]
    [InlineData("/*", AllowedTo.Server, Anyone, "/rooms")]
    [InlineData("/admin/**", Users, AllowedTo.Server, "/admin/rooms/*")]
    [InlineData("/rooms/*", Token, AllowedTo.Server, null)]
    [InlineData("/rooms/lobby", Anyone, Anyone, null)]
    [InlineData("/rooms/{user}", Users, Users, null)]
    [InlineData("/news/**", Anyone, Anyone, null)]
    public void A_rule_that_opens_all_of_a_backends_rooms_is_warned_of(string match, AllowedTo subscribe, AllowedTo publish, string? covered)
    {
        var options = WithBackend(new ChannelRule { Match = match, Subscribe = subscribe, Publish = publish });

        var warnings = OptionWarnings.Of(options).ToList();

        Assert.Equal(covered is not null, warnings.Count > 0);
        Assert.All(warnings, warning => Assert.StartsWith($"channels[0] (\"{match}\") lets clients into the rooms of socketIo.backend", warning));
        Assert.True(covered is null || warnings[0].Contains($"covers {covered}."));
    }

    [Fact]
    public void An_open_server_is_warned_of_unless_the_callback_decides_or_there_is_no_backend()
    {
        var options = WithBackend();
        Assert.Empty(RoomWarnings.Of(options).OfType<string>());

        options.OpenTo = Audience.Everyone;
        Assert.StartsWith("open lets clients into the rooms", Assert.Single(OptionWarnings.Of(options)));

        options.Callback = new() { Events = [CallbackEvent.Subscribe, CallbackEvent.Publish] };
        Assert.Empty(RoomWarnings.Of(options).OfType<string>());

        (options.Callback, options.SocketIo.Backend) = (null, null);
        Assert.Empty(OptionWarnings.Of(options));
    }

    [Fact]
    public void A_scheme_that_lets_anyone_hear_a_channel_by_its_name_is_warned_of()
    {
        var options = WithBackend();
        options.RenderSync = new();
        Assert.StartsWith("renderSync lets clients into the rooms", RoomWarnings.Of(options).First());

        options.Channels = [new() { Match = "/rooms/*" }];
        Assert.Empty(RoomWarnings.Of(options).OfType<string>());
    }

    [Theory]
    [InlineData(null, "OpenToEveryone() lets clients into the rooms of MapSocketIo")]
    [InlineData("/admin/**", "channels[0] (\"/admin/**\") lets clients into the rooms of MapSocketIo")]
    [InlineData("/rooms/*", null)]
    public async Task An_embedding_host_is_warned_for_each_namespace_that_has_handlers(string? match, string? warning)
    {
        await using var host = await TestHost.StartAsync(
            options: options => options.Channels = match is null ? [] : [new() { Match = match, Subscribe = Anyone }],
            app: app => app.MapSocketIo("/admin").On("add", (int a, int b) => a + b),
            open: match is null);

        var logged = host.Logs.Entries.Select(entry => entry.Message).Where(message => message.Contains("the rooms"));

        Assert.Equal(warning, logged.SingleOrDefault()?.Split(" without")[0]);
    }

    [Fact]
    public void Earlier_rules_that_close_the_rooms_are_enough() => Assert.Empty(OptionWarnings.Of(WithBackend(
        new() { Match = "/rooms" }, new() { Match = "/rooms/*" }, new() { Match = "/admin/**" }, new() { Match = "/**", Subscribe = Anyone })));

    private static BelfryOptions WithBackend(params ChannelRule[] rules) => new()
    {
        Channels = rules,
        Tokens = { Secret = TestTokens.Secret },
        SocketIo = { Backend = new() { Namespaces = ["/", "/admin"], Secret = "whsec_k3VZp0q1cT7yJx9mWb2sLr8dHn4fGu6aEo5iYtXc0Qw=" } },
    };
}
