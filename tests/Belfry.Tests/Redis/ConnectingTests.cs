using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Redis;

public sealed class ConnectingTests(RedisServer redis) : IClassFixture<RedisServer>
{
    // The library would otherwise take seconds over giving up.
    private const string Once = ",connectRetry=1,connectTimeout=2000";

    [Fact]
    public async Task A_password_may_be_an_option_or_in_the_URL_and_a_wrong_one_is_named_but_not_shown()
    {
        await using var locked = await RedisServer.RunAsync("--requirepass", "p@ss:word");
        await using var nodes = new Nodes(locked.Address);

        var a = await nodes.AddAsync(redis: options => options.Password = "p@ss:word");
        var b = await nodes.AddAsync($"redis://:p%40ss%3Aword@{locked.Address}");

        Assert.Empty(await a.HeardAsync(await b.SocketAsync().JoinAsync("/x"), "/x"));
        var refusal = await Assert.ThrowsAsync<BelfryException>(() => nodes.AddAsync($"{locked.Address},password=hunter2{Once}"));
        Assert.Equal($"Redis at {locked.Address} cannot be used: its password or certificate is not right.", refusal.Message);
    }

    [Fact]
    public async Task An_address_cannot_have_a_node_start_unconnected()
    {
        await using var locked = await RedisServer.RunAsync("--requirepass", "secret");
        await using var nodes = new Nodes($"{locked.Address},password=other,abortConnect=false{Once}");

        var refusal = await Assert.ThrowsAsync<BelfryException>(() => nodes.AddAsync());

        Assert.True(Belfry.Redis.RedisSettings.Of(new() { Address = "redis.internal,abortConnect=false" }).AbortOnConnectFail);
        Assert.Contains("its password or certificate is not right. redis.address has the option abortConnect", refusal.Message);
    }

    [Fact]
    public async Task TLS_trusts_the_given_authority_and_no_other()
    {
        using TemporaryFolder folder = new(), elsewhere = new();
        using TestAuthority authority = new(folder), stranger = new(elsewhere);
        var port = RedisServer.FreePort();
        await using var secure = await RedisServer.RunAsync(
            "--tls-port", $"{port}", "--tls-cert-file", folder.PathOf("chain.pem"), "--tls-key-file", folder.PathOf("key.pem"), "--tls-auth-clients", "no");
        await using var nodes = new Nodes($"127.0.0.1:{port}");

        var node = await nodes.AddAsync(redis: options => options.CertificateAuthority = folder.PathOf("root.pem"));

        Assert.True(await node.IsReadyAsync());
        var refusal = await Assert.ThrowsAsync<BelfryException>(() =>
            nodes.AddAsync($"127.0.0.1:{port}{Once}", options => options.CertificateAuthority = elsewhere.PathOf("root.pem")));
        Assert.Contains("certificate", refusal.Message);
    }

    [Theory, InlineData("two", 0), InlineData("one", 1)]
    public async Task Clusters_with_another_prefix_or_database_do_not_meet(string prefix, int database)
    {
        await using Nodes ours = new(redis.Address) { Prefix = "one" }, theirs = new($"redis://{redis.Address}/{database}") { Prefix = prefix };
        var (a, b) = (await ours.AddAsync(), await theirs.AddAsync());
        var client = await a.JoinAsAsync("ann", "/**", "/kept/a");

        await b.PublishRangeAsync("/x", 1, 1);
        await b.PublishRangeAsync("/kept/a", 2, 2);

        Assert.Empty(await a.HeardAsync(client, "/x"));
        (await b.CallAsync("GET /control/search/users")).AssertIs("[]");
    }
}
