using Belfry.Configuration;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using static Belfry.AllowedTo;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Core.Configuration;

public sealed class RuleWarningTests
{
    [Fact]
    public void A_catch_all_before_private_channels_is_told_with_its_harm_and_cure() => Assert.Equal(
        """channels[1] ("/users/{user}") can never match, because channels[0] ("/**") comes first and takes all of its channels, """
        + "so anyone may subscribe to them. Move it above channels[0], or remove it.",
        Assert.Single(WarningsOf(Rule("/**", Anyone), Rule("/users/{user}", Users))));

    [Theory]
    [InlineData("/a/** /a/b", "Move it above channels[0]")]
    [InlineData("/x a/** /a/*/c/**", "Move it above channels[1]")]
    [InlineData("/users/* /users/{user}", "Move it above channels[0]")]
    [InlineData("/*/* /users/{user}", "Move it above channels[0]")]
    [InlineData("/users/{user}/** /users/{user}/inbox", "Move it above channels[0]")]
    [InlineData("/users/{user} /** /users/{user}/inbox", "Move it above channels[1]")]
    [InlineData("/a/* a/*", "Merge the two")]
    [InlineData("/users/{user} /users/{user}", "Merge the two")]
    [InlineData("/a/* /a/*/** /a/**", "channels[0] (\"/a/*\") and channels[1] (\"/a/*/**\") come first and together")]
    [InlineData("/{user} /*", "channels[0]")]
    public void A_hidden_rule_is_warned_of(string patterns, string part)
    {
        var warning = Assert.Single(WarningsOf(Rules(patterns)));

        Assert.StartsWith($"channels[{patterns.Count(' ')}] (\"{patterns.Split(' ')[^1]}\") can never match", warning);
        Assert.Contains(part, warning);
    }

    [Theory]
    [InlineData("/users/{user} /**")]
    [InlineData("/users/{user} /users/*")]
    [InlineData("/users/{user} /users/help.desk")]
    [InlineData("/users/{user} /** /users/*")]
    [InlineData("/users/{user}/inbox /** /users/*/*")]
    [InlineData("/a/{user}/x/* /** /a/*/*/{user}")]
    [InlineData("/dm/{user}/* /dm/*/{user}")]
    [InlineData("/a/** /a")]
    [InlineData("/a/* /a/**")]
    [InlineData("/a/* /a/*/b /ab/c /A/b")]
    [InlineData("/users/*/status /users/{user}/**")]
    public void A_rule_that_decides_for_someone_is_not(string patterns) => Assert.Empty(WarningsOf(Rules(patterns)));

    [Fact]
    public void A_rule_is_called_hidden_exactly_if_no_channel_and_user_reach_it()
    {
        string[] parts = ["a", "b", "*", "*", "{user}"], segments = ["a", "b", "x", "y"];
        string?[] users = [null, .. segments];
        List<string> channels = [""];
        for (var i = 0; channels[i].Length < 8; i++)
        {
            channels.AddRange(segments.Select(segment => $"{channels[i]}/{segment}"));
        }

        var random = new Random(17);
        string Pattern() => string.Concat(random.GetItems(parts, random.Next(3)).Append(random.Next(3) == 0 ? "**" : random.GetItems(parts, 1)[0]).Select(part => "/" + part));
        for (var round = 0; round < 500; round++)
        {
            var patterns = Enumerable.Range(0, 4).Select(_ => Pattern()).Distinct().ToList();
            var rules = Rules(string.Join(' ', patterns));
            var set = new RuleSet(Options.Create(new BelfryOptions { Channels = rules }));
            var reached = channels.Skip(1).SelectMany(channel => users.Select(user => set.Deciding(channel, user)).Append(set.For(channel)));

            var hidden = patterns.Except(reached.Select(rule => rule?.Pattern.Text));
            var warned = WarningsOf(rules).Select(warning => warning.Split('"')[1]);
            Assert.True(hidden.SequenceEqual(warned), $"Of {string.Join(' ', patterns)}, hidden: {string.Join(' ', hidden)}; warned: {string.Join(' ', warned)}");
        }
    }

    [Fact]
    public void What_a_rule_keeps_is_warned_of_if_it_only_decides_for_other_users()
    {
        var (own, others) = (Rule("/users/{user}", Users), Rule("/users/*", Token));
        (others.History, others.Presence) = (new() { Count = 5 }, true);

        Assert.StartsWith("channels[1] (\"/users/*\") sets history and presence to no effect", Assert.Single(WarningsOf(own, others)));
        (own.History, own.Presence) = (new() { Count = 5 }, true);
        Assert.Empty(WarningsOf(own, others));
    }

    [Theory]
    [InlineData(":user :userId :id <user> <int:id> [id] [0-9]+ $user $USER $user_id $1 $(user) %user% %s %7Buser%7D @user (user) __user__ + # >", true)]
    [InlineData("user-:id user.$id user_<id> user::id", true)]
    [InlineData("$id $uid $sub $userId $username $room $roomId $order_id $orderID $tenant $channel_name", true)]
    [InlineData("$btc $eth $aapl $usd $share $aws $bid $grid $liquid $subway $5 btc-$usd", false)]
    [InlineData("user room:lobby user:42 $SYS $AAPL @ann #general c++ 100% (new) a$b first.last@example.com 12:30", false)]
    public void Another_systems_placeholder_is_told_from_a_name(string segments, bool isPlaceholder) => Assert.All(segments.Split(' '), segment =>
        Assert.Equal(
            isPlaceholder ? [$"matches only the very text \"{segment}\", which is not a placeholder. {RuleWarnings.WildcardCure}"] : [],
            WarningsOf(Rule($"/users/{segment}/inbox")).Select(warning => warning.Split("\") ")[1])));

    [Theory, InlineData("/users/{id}"), InlineData("/users/${user}"), InlineData("/users/{{user}}"), InlineData("/user-{user}")]
    public void A_placeholder_in_braces_is_refused_with_the_cure(string match) =>
        Assert.Contains("Write {user}", new BelfryOptionsValidator().Validate(null, new() { Channels = [Rule(match)] }).FailureMessage);

    [Theory, InlineData("/news "), InlineData(" /news"), InlineData("/meta/**")]
    public void A_pattern_for_names_that_nobody_uses_is_warned_of(string match) =>
        Assert.StartsWith($"channels[0] (\"{match}\")", Assert.Single(WarningsOf(Rule(match))));

    [Fact]
    public void A_rule_or_method_needs_a_way_to_be_whom_it_lets_in()
    {
        const string Nobody = "channels[0] channels[1] channels[2] channels[3] rpc.methods[0]", NoClaims = "channels[3]";
        CallbackOptions Callback(CallbackEvent asked) => new() { Url = new("http://127.0.0.1:1"), Secret = "whsec_a2V5IG9mIHR3ZW50eSBieXRlcyE=", Events = [asked] };
        (Action<BelfryOptions> Set, string Warned)[] cases =
        [
            (_ => { }, Nobody),
            (options => options.Callback = Callback(CallbackEvent.Subscribe), Nobody),
            (options => options.Callback = Callback(CallbackEvent.Connect), NoClaims),
            (options => options.Tcp.ClientCertificates = new() { Authority = "ca.pem" }, NoClaims),
            (options => options.Tokens.Secret = TestTokens.Secret, ""),
            (options => options.Tokens.PublicKey = "key.pem", ""),
            (options => (options.Tokens.JwksUrl, options.Tokens.Audience) = (new("http://127.0.0.1:1"), "mine"), ""),
            (options => options.Accounts.Enabled = true, ""),
        ];

        Assert.All(cases, one =>
        {
            var options = new BelfryOptions
            {
                Channels = [Rule("/a", Users), Rule("/b", Anyone, Users), Rule("/c/{user}", Anyone), Rule("/d", Token), Rule("/e/{user}"), Rule("/f", Anyone)],
                Rpc = { Methods = [new() { Name = "add" }, new() { Name = "now", Allow = Anyone }] },
            };
            one.Set(options);
            Assert.Equal(one.Warned, string.Join(' ', OptionWarnings.Of(options).Select(BelfryOptionsValidator.KeyOf)));
        });
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task An_embedding_host_may_set_the_user_itself_so_it_is_not_warned_but_told_what_rests_on_that(bool hasAuthentication)
    {
        await using var host = await TestHost.StartAsync(belfry: belfry =>
        {
            belfry.AddChannel(Rule("/users/{user}", Users)).AddChannel(Rule("/news", Anyone)).AddChannel(Rule("/staff", Token));

            // MVC adds part of the same services by itself.
            belfry.Services.AddControllers();
            _ = hasAuthentication ? belfry.Services.AddAuthentication() : null;
        });

        Assert.Equal(
            hasAuthentication ? [] : [(LogLevel.Information, """channels[0] ("/users/{user}"), channels[2] ("/staff")""")],
            host.Logs.Entries.Where(entry => entry.Message.Contains("channels[")).Select(entry => (entry.Level, entry.Message.Split(':')[0])));
    }

    [Fact]
    public void A_built_in_rule_does_not_shift_the_numbers() => Assert.StartsWith(
        "channels[1] (\"/a\")", Assert.Single(WarningsOf(new ChannelRule { Match = "/own/**", IsBuiltIn = true }, Rule("/*"), Rule("/a"))));

    private static ChannelRule[] Rules(string patterns) => Array.ConvertAll(patterns.Split(' '), match => Rule(match, Users));

    private static List<string> WarningsOf(params ChannelRule[] rules) =>
        [.. OptionWarnings.Of(new BelfryOptions { Channels = rules, Tokens = { Secret = TestTokens.Secret } })];
}
