using System.Security.Cryptography;
using System.Text;
using Belfry.Server;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Rpc;

public sealed class ForwardingTests
{
    [Fact]
    public async Task A_call_is_posted_signed_with_its_caller()
    {
        await using var backend = await ScriptedBackend.StartAsync();
        await using var host = await StartAsync(backend);
        backend.Answer("""{"total":3}""");

        Assert.Equal("""{"total":3}""", await (await host.SignInAsync(TestTokens.For("u1"))).ResultAsync("add", "[1,2]"));

        var (headers, body) = Assert.Single(backend.Requests);
        var connection = Wire.Parse(body).Text("connection");
        Wire.Parse(body).AssertIs(
            $$"""{"type":"call","method":"add","connection":"{{connection}}","user":"u1","address":"127.0.0.1","data":[1,2]}""");
        var signed = Encoding.UTF8.GetBytes($"{headers["webhook-id"]}.{headers["webhook-timestamp"]}.{body}");
        Assert.Equal($"v1,{Convert.ToBase64String(HMACSHA256.HashData("signing-secret"u8, signed))}", headers["webhook-signature"]);
    }

    [Theory]
    [InlineData(204, "", null, "null")]
    [InlineData(409, """{"error":"Too few","data":{"left":2}}""", "409:add:Too few", """{"left":2}""")]
    [InlineData(403, "", "403:add:The backend refused the call", null)]
    [InlineData(500, """{"error":"a stack trace"}""", "500:add:The method failed", null)]
    [InlineData(200, "<html>", "503:add:The backend is unavailable", null)]
    [InlineData(404, "", "503:add:The backend is unavailable", null)]
    [InlineData(302, "", "503:add:The backend is unavailable", null)]
    [InlineData(0, "", "503:add:The backend is unavailable", null)]
    public async Task The_backends_answer_becomes_the_reply(int status, string body, string? error, string? data)
    {
        await using var backend = await ScriptedBackend.StartAsync();
        await using var host = await StartAsync(backend);
        backend.Answer(body, status);

        var reply = await (await host.SignInAsync(null)).InvokeAsync("add");

        Assert.Equal((error, data), (reply.Text("error"), reply.TryGetProperty("data", out var sent) ? sent.GetRawText() : null));
        Assert.Single(backend.Requests);
    }

    [Fact]
    public async Task A_backend_that_takes_too_long_is_a_passed_deadline()
    {
        var (time, gate) = (new FakeTimeProvider(), new Gate());
        await using var backend = await ScriptedBackend.StartAsync();
        await using var host = await StartAsync(backend, time);
        backend.Script = async _ =>
        {
            await gate.PassAsync();
            return (200, "1");
        };
        var call = (await host.SignInAsync(null)).InvokeAsync("add");
        await gate.ReachedAsync();

        time.Advance(TimeSpan.FromSeconds(5.1));

        Assert.StartsWith("408:add:", (await call).Text("error"));
        gate.Open();
    }

    [Theory]
    [InlineData("""{"url":"http://127.0.0.1/","methods":[{"name":"a"}]}""", "rpc.secret is needed")]
    [InlineData("""{"secret":"s","methods":[{"name":"a"}]}""", "rpc.methods[0] needs a url")]
    [InlineData("""{"secret":"s","url":"http://127.0.0.1/","methods":[{"name":"a.b"}]}""", "rpc.methods[0].name must be letters")]
    [InlineData("""{"secret":"s","url":"http://127.0.0.1/","methods":[{"name":"a"},{"name":"a"}]}""", "\"a\" is listed twice")]
    [InlineData("""{"secret":"s","url":"http://127.0.0.1/","methods":[{"name":"a","schema":"absent.json"}]}""", "rpc.methods[0].schema: ")]
    public void A_section_that_cannot_work_stops_the_start(string rpc, string expected)
    {
        using var folder = new TemporaryFolder();
        folder.Write("belfry.json", $$"""{"rpc":{{rpc}}}""");

        Assert.Contains(expected, Assert.Throws<StartupException>(() => folder.LoadConfiguration()).Message);
    }

    private static Task<TestHost> StartAsync(ScriptedBackend backend, FakeTimeProvider? time = null) =>
        TestHost.StartAsync(time: time, options: options =>
        {
            (options.Rpc.Url, options.Rpc.Secret, options.Tokens.Secret) = (backend.Url, "signing-secret", TestTokens.Secret);
            options.Rpc.Methods.Add(new ForwardedMethod { Name = "add", Timeout = TimeSpan.FromSeconds(5) });
        });
}
