using System.Collections.Concurrent;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.Rpc;

public sealed class BindingTests
{
    [Theory]
    [ClassData(typeof(EveryTransport))]
    public async Task A_call_is_answered_with_its_id_and_its_result(Via via)
    {
        await using var host = await Calling.HostAsync(app => app.MapRpc("math/add", (Sum p) => p.A + p.B), carrier: via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync();

        (await client.InvokeAsync("math/add", """{"a":2,"b":3}""")).AssertIs(
            $$"""{"id":1,"clientId":"{{client.Id}}","channel":"/service/rpc/math/add","successful":true,"data":5}""");
    }

    [Fact]
    public async Task Every_shape_of_handler_gives_data()
    {
        await using var host = await Calling.HostAsync(app =>
        {
            app.MapRpc("void", () => { });
            app.MapRpc("task", async () => await Task.Yield());
            app.MapRpc("value-task", () => ValueTask.CompletedTask);
            app.MapRpc("task-of", (Sum p) => Task.Run(() => p));
            app.MapRpc("value-task-of", (IEnumerable<int> numbers) => ValueTask.FromResult(numbers.Sum()));
            app.MapRpc("optional", (string? name) => name ?? "nobody");
            app.MapRpc("default", (int count = 7) => count);
        });
        var client = await host.SocketAsync().JoinAsync();

        Assert.Equal("null", await client.ResultAsync("void", "{}"));
        Assert.Equal("null", await client.ResultAsync("task"));
        Assert.Equal("null", await client.ResultAsync("value-task"));
        Assert.Equal("""{"a":1,"b":2}""", await client.ResultAsync("task-of", """{"a":1,"b":2}"""));
        Assert.Equal("6", await client.ResultAsync("value-task-of", "[1,2,3]"));
        Assert.Equal("\"nobody\"", await client.ResultAsync("optional"));
        Assert.Equal("7", await client.ResultAsync("default"));
    }

    [Fact]
    public async Task Each_call_has_a_scope_that_is_disposed_before_the_reply()
    {
        ConcurrentQueue<Unit> units = [];
        await using var host = await Calling.HostAsync(
            app => app.MapRpc("work", (Unit unit, RpcContext call, [FromKeyedServices("greeting")] string greeting) =>
            {
                units.Enqueue(unit);
                return unit == call.Services.GetRequiredService<Unit>() && !unit.IsDisposed ? $"{greeting} {call.Method}" : "";
            }),
            belfry: belfry => belfry.Services.AddScoped<Unit>().AddKeyedSingleton("greeting", "hello"));
        var client = await host.SocketAsync().JoinAsync();

        Assert.Equal("\"hello work\"", await client.ResultAsync("work"));
        await client.ResultAsync("work");

        Assert.Equal(2, units.Distinct().Count(unit => unit.IsDisposed));
    }

    [Theory]
    [InlineData("no:such", "1", "404:no such:Unknown method")]
    [InlineData("add", """{"a":"x"}""", "400:add:The parameters do not fit the method at /a")]
    [InlineData("add", "[]", "400:add:The parameters do not fit the method")]
    [InlineData("add", "null", "400:add:The method needs parameters")]
    [InlineData("greet", "{}", "400:greet:The parameters do not fit the method. Missing name")]
    [InlineData("add", """{"a":1,"b":11}""", "400:add:The data does not fit the schema at /b. 11 should be at most 10")]
    [InlineData("throw", "1", "500:throw:The method failed")]
    [InlineData("parse", "1", "500:parse:The method failed")]
    [InlineData("refuse", "1", "422:refuse:Sorry, sold out")]
    public async Task Each_failure_has_its_code_and_tells_no_secret(string method, string data, string error)
    {
        await using var host = await Calling.HostAsync(app =>
        {
            app.MapRpc("add", (Sum p) => p.A + p.B).WithSchema("""{"properties":{"b":{"maximum":10}}}""");
            app.MapRpc("greet", (Person person) => person.Name);
            app.MapRpc("throw", int () => throw new InvalidOperationException("hunter2"));
            app.MapRpc("parse", () => System.Text.Json.JsonSerializer.Deserialize<int>("hunter2"));
            app.MapRpc("refuse", Task () => throw new RpcException("Sorry, sold out"));
        });
        host.Logs.ExpectError($"The method {method} failed");
        var client = await host.SocketAsync().JoinAsync();

        var reply = await client.InvokeAsync(method, data);

        reply.AssertError(error);
        Assert.False(reply.TryGetProperty("data", out _));
        Assert.Equal(error.StartsWith('5'), host.Logs.Entries.Any(entry => entry.Error is not null));
    }

    [Fact]
    public async Task An_applications_error_can_have_a_code_and_data()
    {
        await using var host = await Calling.HostAsync(
            app => app.MapRpc("buy", void () => throw new RpcException("Too few", 409, new { Left = 2 })));

        var reply = await (await host.Poller().JoinAsync()).InvokeAsync("buy");

        reply.AssertError("409:buy:Too few");
        Assert.Equal("""{"left":2}""", reply.Raw("data"));
    }

    [Fact]
    public async Task Mistakes_in_mapping_are_found_at_once()
    {
        await using var host = await Calling.HostAsync(app =>
        {
            app.MapRpc("one", () => 1);
            Assert.Throws<InvalidOperationException>(() => app.MapRpc("one", () => 1));
            Assert.Throws<ArgumentException>(() => app.MapRpc("a.b", () => 1));
            Assert.Contains("a and b", Assert.Throws<ArgumentException>(() => app.MapRpc("two", (int a, int b) => a + b)).Message);
            Assert.Throws<FormatException>(() => app.MapRpc("three", () => 1).WithSchema("{"));
        });
    }

    [Theory]
    [ClassData(typeof(SocketsAndPolling))]
    public async Task Hooks_see_and_change_calls_and_replies(Via via)
    {
        await using var host = await Calling.HostAsync(
            app => app.MapRpc("double", (int n) => 2 * n),
            belfry: belfry => belfry.OnIncoming(AddOne).OnOutgoing(AddOne),
            carrier: via.Carrier());
        var client = await host.ClientAsync(via).JoinAsync();

        Assert.Equal("23", await client.ResultAsync("double", "10"));

        static ValueTask AddOne(HookContext context)
        {
            if (context is { Channel: "/service/rpc/double", ClientId: not null })
            {
                context.Data = (int)context.Data! + 1;
            }

            return default;
        }
    }

    private sealed class Unit : IAsyncDisposable
    {
        public bool IsDisposed { get; private set; }

        public async ValueTask DisposeAsync()
        {
            await Task.Yield();
            IsDisposed = true;
        }
    }

    private sealed class Person
    {
        public required string Name { get; init; }
    }
}
