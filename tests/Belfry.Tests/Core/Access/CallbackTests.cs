using System.Net.Http.Json;
using System.Security.Cryptography;
using System.Text;
using Belfry.Sessions;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Core.Access;

public sealed class CallbackTests : IAsyncLifetime
{
    private const string Unavailable = "503::The backend did not answer whether this is allowed";

    private readonly FakeTimeProvider _time = new();
    private ScriptedBackend _backend = null!;

    public async ValueTask InitializeAsync() => _backend = await ScriptedBackend.StartAsync();

    public ValueTask DisposeAsync() => _backend.DisposeAsync();

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task With_no_rules_the_backend_decides_alone_on_signed_questions(Via via)
    {
        await using var host = await HostAsync([], via, options => options.OpenTo = Audience.Nobody);
        var client = await host.SignInAsync(TestTokens.For("ann"), via, ("Cookie", "session=1"));
        (await client.SubscribeAsync("/a")).AssertSuccess();
        (await client.PublishWithAsync("/a", 1, new { note = 2 })).AssertSuccess();

        Assert.Equal(["1"], await client.NextDataAsync());
        var questions = _backend.Requests.Select(request => Wire.Parse(request.Body)).ToList();
        Assert.Equal(["connect", "subscribe", "publish"], questions.Select(question => question.Text("type")));
        questions[2].AssertIs($$$"""
            {"type":"publish","connection":"{{{questions[0].Text("connection")}}}","user":"ann","address":"127.0.0.1",
             "channel":"/a","data":1,"ext":{"note":2},"headers":{"cookie":"session=1"}}
            """);
        foreach (var (headers, body) in _backend.Requests)
        {
            var signed = Encoding.UTF8.GetBytes($"{headers["webhook-id"]}.{_time.In(0)}.{body}");
            Assert.Equal("v1," + Convert.ToBase64String(HMACSHA256.HashData("key"u8, signed)), headers["webhook-signature"]);
            Assert.DoesNotContain(client.Id, body);
        }
    }

    [Fact]
    public async Task With_rules_it_is_asked_only_about_what_they_allow_and_never_about_backends()
    {
        await using var host = await HostAsync(
            [Rule("/a", AllowedTo.Anyone)], options: options => options.Callback!.Events = [CallbackEvent.Subscribe]);
        _backend.Answer("", 403);
        var client = await host.Poller().JoinAsync();

        (await client.SubscribeAsync("/b")).AssertError("403:/b:Forbidden channel. No rule covers it");
        await host.Poller(Via.LongPolling, ("Authorization", $"Bearer {ApiKey}")).JoinAsync("/a");
        Assert.Empty(_backend.Requests);
        (await client.SubscribeAsync("/a")).AssertError("403::The backend refused it");
    }

    [Fact]
    public async Task Anything_but_a_clear_yes_is_a_no()
    {
        await using var host = await HostAsync([]);
        var client = await host.SocketAsync().JoinAsync("/a");

        foreach (var (status, body, error) in new[]
        {
            (200, """{"allow":false,"error":"Muted: sorry"}""", "403::Muted sorry"), (200, """{"error":"No"}""", "403::No"),
            (200, """{"allow":"yes","error":""}""", "403::The backend refused it"), (401, "<html>", "403::The backend refused it"),
            (0, "", Unavailable), (500, "{}", Unavailable), (404, "", Unavailable), (302, "", Unavailable), (200, "<html>", Unavailable),
            (200, "true", Unavailable), (200, "{", Unavailable), (200, """{"channel":5}""", Unavailable),
            (200, """{"filter":"a"}""", Unavailable), (200, """{"user":{}}""", Unavailable),
        })
        {
            _backend.Answer(body, status);
            (await host.Poller().GreetAsync()).AssertError(error);
            (await client.SubscribeAsync("/b")).AssertError(error);
            (await client.PublishAsync("/a", "0")).AssertError(error);
        }

        _backend.Answer("", 204);
        await client.PublishAsync("/b", "0");
        await client.PublishAsync("/a", "1");
        Assert.Equal(["1"], await client.NextDataAsync());
    }

    [Fact]
    public async Task It_can_name_the_user_and_rewrite_subscriptions_and_messages()
    {
        await using var host = await HostAsync([Rule("/a", AllowedTo.Users, AllowedTo.Users)]);
        _backend.Answer("""{"user":7,"info":null}""");
        var client = await host.SocketAsync().JoinAsync();

        _backend.Answer("""{"channel":"tenant/a","filter":{"n":[2]}}""");
        (await client.SubscribeAsync("/a")).AssertSuccess();
        _backend.Answer("""{"channel":"/meta/connect"}""");
        Assert.False((await client.PublishAsync("/a", "0")).Succeeded());
        _backend.Answer("""{"channel":"/tenant/a"}""");
        (await client.PublishAsync("/a", """{"n":1}""")).AssertSuccess();
        _backend.Answer("""{"allow":true,"channel":"/tenant/a","data":{"n":2}}""");
        (await client.PublishAsync("/a", """{"n":1}""")).AssertSuccess();

        (await client.NextDeliveryAsync()).AssertIs("""{"channel":"/tenant/a","data":{"n":2},"ext":{"user":"7"}}""");
    }

    [Fact]
    public async Task A_slow_backend_means_no_and_holds_up_only_the_client_that_it_is_asked_about()
    {
        await using var host = await HostAsync([]);
        var (waiting, other) = (await host.SocketAsync().JoinAsync(), await host.SocketAsync().JoinAsync("/a"));
        var gate = HoldAnswers();

        var reply = waiting.PublishAsync("/a", "0");
        await gate.ReachedAsync();
        _backend.Answer("");
        (await other.PublishAsync("/a", "1")).AssertSuccess();
        _time.Advance(TimeSpan.FromSeconds(3));

        (await reply).AssertError(Unavailable);
        gate.Open();
        Assert.Equal(["1"], await other.NextDataAsync());
    }

    [Fact]
    public async Task A_session_that_ends_while_the_backend_thinks_takes_no_place()
    {
        await using var host = await HostAsync([], options: options =>
            (options.Bayeux.Timeout, options.Limits.MaxConnections) = (TimeSpan.FromSeconds(1), 1));
        var gate = HoldAnswers();

        var reply = host.Poller().GreetAsync();
        await gate.ReachedAsync();
        _time.Advance(TimeSpan.FromSeconds(2));
        gate.Open();

        Assert.False((await reply).Succeeded());
        Assert.Equal(0, host.Services.GetRequiredService<SessionRegistry>().SessionCount);
        await host.Poller().HandshakeAsync();
    }

    [Fact]
    public async Task A_subscribe_that_a_renewal_overtakes_is_held_to_the_new_claims()
    {
        await using var host = await HostAsync([Rule("/orders/*", AllowedTo.Token)]);
        var wide = TestTokens.Sign(new { sub = "ann", subscribe = "/orders/*" });
        var client = await host.SignInAsync(wide);
        var gate = HoldAnswers();
        var subscribing = client.SubscribeAsync("/orders/1");
        await gate.ReachedAsync();

        host.Http.DefaultRequestHeaders.Authorization = new("Bearer", TestTokens.For("ann"));
        (await host.Http.PostAsJsonAsync("/auth/renew", new { previous = wide })).EnsureSuccessStatusCode();
        gate.Open();
        await subscribing;
        await host.Server.PublishAsync("/orders/1", 1);

        Assert.Equal(["""{"type":"unsubscribed","subscription":"/orders/1"}"""], await client.NextDataAsync());
    }

    private Gate HoldAnswers()
    {
        var gate = new Gate();
        _backend.Script = async _ =>
        {
            await gate.PassAsync();
            return (200, "");
        };
        return gate;
    }

    private Task<TestHost> HostAsync(ChannelRule[] rules, Via via = Via.NativeSocket, Action<BelfryOptions>? options = null) =>
        StartAsync(rules, via, _time, settings =>
        {
            settings.Callback = new() { Url = _backend.Url, Secret = "whsec_a2V5" };
            options?.Invoke(settings);
        });
}
