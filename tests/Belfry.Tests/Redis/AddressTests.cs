using System.Security.Authentication;
using Belfry.Redis;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Extensions.Logging;
using StackExchange.Redis;

namespace Belfry.Tests.Redis;

/// <summary>Every part of an address is used, refused or warned of. <c>hunter2</c> stands for what must never be shown.</summary>
public sealed class AddressTests
{
    [Theory]
    [InlineData("redis://app@h", "pw", "h:6379 app pw  False")]
    [InlineData("redis://app:@h", "pw", "h:6379 app pw  False")]
    [InlineData("redis://pw@h", null, "h:6379  pw  False")]
    [InlineData("redis://pw@h", "pw", "h:6379  pw  False")]
    [InlineData("redis://:pw@h", "", "h:6379  pw  False")]
    [InlineData("REDISS://a%3Ab:p%40%2F%25+%C3%A9,@h:7/3/", null, "h:7 a:b p@/%+é, 3 True")]
    [InlineData("redis://[::1]:7/2", null, "[::1]:7   2 False")]
    [InlineData("redis://[fe80::1%251]:7", null, "[fe80::1%1]:7    False")]
    [InlineData("[::1]:7,user=app,password=a://b,defaultDatabase=4,ssl=true", null, "[::1]:7 app a://b 4 True")]
    public void The_parts_are_used(string address, string? password, string expected)
    {
        var read = new RedisAddress(new() { Address = address, Password = password });

        var settings = read.Settings;
        Assert.Equal(
            expected, $"{EndPointCollection.ToString(settings.EndPoints.Single())} {settings.User} {settings.Password} {settings.DefaultDatabase} {settings.Ssl}");
        Assert.Empty(read.Warnings);
    }

    [Theory]
    [InlineData("redis://h?db=2", "the query parameter db")]
    [InlineData("redis://h/1?password=hunter2", "the query parameter password")]
    [InlineData("redis://h?hunter2", "a query")]
    [InlineData("redis://h#hunter2", "a fragment")]
    [InlineData("redis://hunter2#hunter2@h", "write @ as %40")]
    [InlineData("redis://hunter2?hunter2=@h", "write @ as %40")]
    [InlineData("redis://h:0", "the port 0")]
    [InlineData("redis://:hunter2@h", "redis.password differs")]
    [InlineData("h,password=hunter2", "redis.password differs")]
    [InlineData("h,password=pw,hunter2", "A password with a comma")]
    [InlineData("h,password=hunter2,Password=pw", "an earlier value of the option password")]
    [InlineData("h,abortConnect=false", "the option abortConnect")]
    [InlineData("h,asyncTimeout=9000", "redis.timeout")]
    [InlineData("h,syncTimeout=9000", "redis.timeout")]
    [InlineData("h,channelPrefix=a", "redis.prefix")]
    [InlineData("h,keepAlive=60", "the option keepAlive")]
    [InlineData("h,configCheckSeconds=60", "the option configCheckSeconds")]
    [InlineData("h,writeBuffer=60", "the option writeBuffer")]
    [InlineData("h,sslHost=other", "Add ssl=true")]
    public void A_part_that_is_not_used_is_named(string address, string expected)
    {
        var read = new RedisAddress(new() { Address = address, Password = "pw" });

        Assert.Contains(expected, Assert.Single(read.Warnings));
        Assert.DoesNotContain("hunter2", read.Place + read.Warnings[0]);
    }

    [Theory]
    [InlineData("unix://h/redis.sock", "The scheme unix://")]
    [InlineData("redis://:hunter2@h/first", "path can only be a database's number")]
    [InlineData("redis://hunter2/hunter2@h", "/ as %2F")]
    [InlineData("redis://:hunter2@hunter2@h", "@ as %40")]
    [InlineData("redis://h:1,ssl=true", "no options after commas")]
    [InlineData("redis://h/-1", "negative")]
    [InlineData("h,tls=true,password=hunter2", "the option tls")]
    [InlineData("h,connectTimeout=hunter2", "the option connectTimeout")]
    [InlineData("h,password=hunter2,hunter2=x", "at part 3")]
    public void A_part_that_cannot_work_is_refused_by_name(string address, string expected)
    {
        var refusal = Assert.Throws<BelfryException>(() => RedisSettings.Of(new() { Address = address }));

        Assert.Contains(expected, refusal.Message);
        Assert.DoesNotContain("hunter2", refusal.Message);
    }

    [Fact]
    public void TLS_options_hold_under_a_private_authority()
    {
        using var folder = new TemporaryFolder();
        using var authority = new TestAuthority(folder);

        var settings = RedisSettings.Of(new() { Address = "h,sslProtocols=Tls13", CertificateAuthority = folder.PathOf("root.pem") });

        Assert.Equal(nameof(SslProtocols.Tls13), settings.SslClientAuthenticationOptions!("h").EnabledSslProtocols.ToString());
    }

    [Fact]
    public async Task The_word_before_the_at_sign_is_the_user_if_Redis_knows_it_and_a_warning_if_not()
    {
        await using var redis = await RedisServer.RunAsync("--requirepass", "main", "--user", "app", "on", ">own", "~*", "&*", "+@all");
        await using var nodes = new Nodes(redis.Address);

        await nodes.AddAsync($"redis://app@{redis.Address}", options => options.Password = "own");
        var stale = await nodes.AddAsync($"redis://hunter2@{redis.Address}?db=2", options => options.Password = "main");

        Assert.Contains("user=app", await redis.CallAsync("--no-auth-warning -a main CLIENT LIST"));
        var warnings = string.Join('\n', stale.Logs.Entries.Where(entry => entry.Level == LogLevel.Warning).Select(entry => entry.Message));
        Assert.Contains("a word before its @, which is not used", warnings);
        Assert.Contains("the query parameter db, which is not used", warnings);
        Assert.DoesNotContain(stale.Logs.Entries, entry => entry.Message.Contains("hunter2"));
    }

    [Fact]
    public async Task Sentinels_may_have_a_password_of_their_own_and_each_wrong_one_is_named()
    {
        await using var master = await RedisServer.RunAsync("--requirepass", "main", "--user", "app", "on", ">own", "~*", "&*", "+@all");
        await using var sentinel = await RedisServer.SentinelAsync(master, "main", "sentinel auth-pass main main", "requirepass watch");
        var address = $"{sentinel.Address},user=app,connectRetry=1,connectTimeout=2000,serviceName=main";
        await using var nodes = new Nodes(address);

        var node = await AddAsync("own", "watch");
        var refusals = await Task.WhenAll(RefusalAsync("own", null), RefusalAsync("own", "hunter2"), RefusalAsync("hunter2", "watch"), RefusalAsync("own", "watch", "ly"));

        Assert.Empty(await node.HeardAsync(await node.SocketAsync().JoinAsync("/x"), "/x"));
        Assert.All(refusals[..2], refusal => Assert.Contains("redis.sentinelPassword", refusal));
        Assert.EndsWith("its password or certificate is not right.", refusals[2]);
        Assert.Contains("a master named mainly", refusals[3]);
        Assert.DoesNotContain("hunter2", string.Concat(refusals));

        Task<TestHost> AddAsync(string password, string? forSentinels, string typo = "") =>
            nodes.AddAsync(address + typo, options => (options.Password, options.SentinelPassword) = (password, forSentinels));

        async Task<string> RefusalAsync(string password, string? forSentinels, string typo = "") =>
            (await Assert.ThrowsAsync<BelfryException>(() => AddAsync(password, forSentinels, typo))).Message;
    }

    [Fact]
    public void A_password_for_sentinels_needs_sentinels() => Assert.StartsWith(
        "redis.sentinelPassword needs", Assert.Throws<BelfryException>(() => RedisSettings.Of(new() { Address = "h", SentinelPassword = "pw" })).Message);
}
