using System.Security.Claims;
using System.Text.Json;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.AspNetCore.SocketIo.Applications;

/// <summary>How an event's arguments reach a handler, and its result the ack.</summary>
public sealed class BindingTests
{
    private const string First = """{"_placeholder":true,"num":0}""", Second = """{"_placeholder":true,"num":1}""";

    [Fact]
    public async Task Arguments_bind_by_position_and_a_misfit_is_told_its_place()
    {
        await using var host = await Apps.StartAsync(io => io
            .On("mixed", (int first, SocketIoClient client, Note note, CancellationToken gone, List<int> rest) => $"{first} {note.Text} {rest.Sum()}")
            .On("optional", (string? text, int? number, int count = 7, DateOnly day = default) => $"{text}|{number}|{count}|{day.Year}")
            .On("rest", (string first, params int[] rest) => $"{first} {rest.Length} {rest.Sum()}")
            .On("raw", (JsonElement value) => value)
            .On("7", () => "seven"));
        var client = await SocketIoWire.ConnectAsync(host);

        Assert.Equal("""["1 hi 5"]""", await client.AckOfAsync("""["mixed",1,{"text":"hi"},[2,3],"spare"]"""));
        Assert.Equal("""["||7|1"]""", await client.AckOfAsync("""["optional"]"""));
        Assert.Equal("""["||7|1"]""", await client.AckOfAsync("""[ "optional" , null, null, null ]"""));
        Assert.Equal("""["a|1|2|2020"]""", await client.AckOfAsync("""["optional","a",1,2,"2020-01-02"]"""));
        Assert.Equal("[1.10e400]", await client.AckOfAsync("""["raw",1.10e400]"""));
        Assert.Equal("[null]", await client.AckOfAsync("""["raw",null]"""));
        Assert.Equal("""["seven"]""", await client.AckOfAsync("[7]"));
        Assert.Equal(Failure("400:mixed:Argument 1 is missing"), await client.AckOfAsync("""["mixed"]"""));
        Assert.Equal(Failure("400:mixed:Argument 2 is missing"), await client.AckOfAsync("""["mixed",1,null,[]]"""));
        Assert.Equal(Failure("400:mixed:Argument 1 does not fit the handler"), await client.AckOfAsync("""["mixed","one",{},[]]"""));
        Assert.Equal(Failure("400:mixed:Argument 3 does not fit the handler at /1"), await client.AckOfAsync("""["mixed",1,{},[1,{}]]"""));
        Assert.Equal("""["a 3 6"]""", await client.AckOfAsync("""["rest","a",1,2,3]"""));
        Assert.Equal("""["a 0 0"]""", await client.AckOfAsync("""["rest","a"]"""));
        Assert.Equal(Failure("400:rest:Argument 3 does not fit the handler"), await client.AckOfAsync("""["rest","a",1,{}]"""));
    }

    [Fact]
    public async Task Each_event_has_a_scope_of_its_own_that_ends_before_the_ack()
    {
        var journal = new Journal();
        await using var host = await Apps.StartAsync(
            io => io.On("use", (Scoped one, string text, Scoped same, [FromKeyedServices("k")] Note keyed, ClaimsPrincipal user) =>
                $"{one.Uses++}{same.Uses} {text} {keyed.Text} {user.Identity?.IsAuthenticated}"),
            belfry: belfry => belfry.Services.AddSingleton(journal).AddScoped<Scoped>().AddKeyedSingleton("k", new Note("keyed")));
        var client = await SocketIoWire.ConnectAsync(host, auth: $$"""{"token":"{{TestTokens.For("ann")}}"}""");

        Assert.Equal("""["01 a keyed True"]""", await client.AckOfAsync("""["use","a"]"""));
        journal.Add("acked");
        Assert.Equal("""["01 b keyed True"]""", await client.AckOfAsync("""["use","b"]"""));
        await journal.ExpectAsync("disposed", "acked", "disposed");
    }

    [Theory]
    [InlineData(SocketIoLink.Socket, 4)]
    [InlineData(SocketIoLink.Polling, 3)]
    public async Task Attachments_are_byte_arrays_at_any_depth_and_survive_being_passed_on(SocketIoLink link, int version)
    {
        await using var host = await Apps.StartAsync(io => io
            .On("swap", (byte[] bare, Upload upload) => (new Upload(bare), upload.Content))
            .On("relay", (SocketIoClient client, JsonElement any) => client.EmitAsync("relayed", any))
            .On("ask", async (SocketIoClient client) => (await client.EmitWithAckAsync<byte[]>("give", new byte[] { 9 }))!.Length));
        var client = await SocketIoWire.ConnectAsync(host, link, version);
        byte[] awkward = [0xFB, 0xEF, 0xBE, 0xFF, 0xFF, 0xFF, 0];

        var ack = await client.CallAsync($$"""["swap",{{First}},{"content":{{Second}}}]""", "/", awkward, []);
        Assert.Equal($$"""[{"content":{{First}}},{{Second}}]""", ack.Json);
        Assert.Equal([awkward, []], ack.Attachments);

        await client.EmitAsync($$"""["relay",{"file":{{First}}}]""", "/", awkward);
        Assert.Equal([awkward], (await client.NextAsync()).Attachments);

        await client.AskAsync("""["ask"]""");
        var asked = await client.NextAsync();
        Assert.Equal([[9]], asked.Attachments);
        await client.AckAsync(asked, $"[{First}]", awkward);
        Assert.Equal("[7]", (await client.NextAsync()).Json);
    }

    [Fact]
    public async Task The_result_is_the_ack_and_a_tuple_gives_several_arguments()
    {
        await using var host = await Apps.StartAsync(io => io
            .On("void", () => { })
            .On("task", async () => await Task.Yield())
            .On("value task", () => ValueTask.CompletedTask)
            .On("null", string? () => null)
            .On("array", () => new object[] { 1, 2 })
            .On("object", () => Task.FromResult(new { SomeName = 1 }))
            .On("tuple", () => new ValueTask<(string?, int)>((null, 2)))
            .On("long tuple", () => (1, 2, 3, 4, 5, 6, 7, 8, 9)));
        var client = await SocketIoWire.ConnectAsync(host);

        foreach (var (name, ack) in new[]
        {
            ("void", "[]"), ("task", "[]"), ("value task", "[]"), ("null", "[null]"), ("array", "[[1,2]]"), ("object", """[{"someName":1}]"""),
            ("tuple", "[null,2]"), ("long tuple", "[1,2,3,4,5,6,7,8,9]"), ("none", Failure("404:none:Unknown event")),
        })
        {
            Assert.Equal(ack, await client.AckOfAsync($"""["{name}"]"""));
        }
    }

    [Fact]
    public async Task A_result_that_nobody_asked_for_need_not_be_JSON()
    {
        await using var host = await Apps.StartAsync(io => io
            .OnConnect((SocketIoClient client) => client.Items["kind"] = typeof(int))
            .On("keep", (SocketIoClient client) => client.Items["kind"] = typeof(long))
            .On("kind", (SocketIoClient client) => client.Items["kind"]!.ToString()));
        var client = await SocketIoWire.ConnectAsync(host);

        await client.EmitAsync("""["keep"]""");

        Assert.Equal("""["System.Int64"]""", await client.AckOfAsync("""["kind"]"""));
    }

    [Fact]
    public async Task Only_an_RpcException_is_shown_to_the_client_and_neither_kind_ends_it()
    {
        await using var host = await Apps.StartAsync(io => io
            .On("refuse", void () => throw new RpcException("Taken", 409, new { By = "bob" }))
            .On("fail", Task () => throw new InvalidOperationException("a secret")));
        host.Logs.ExpectError("handler for \"fail\" failed");
        var client = await SocketIoWire.ConnectAsync(host);

        await client.EmitAsync("""["refuse"]""");
        await client.EmitAsync("""["fail"]""");
        Assert.Equal("""[{"ok":false,"error":"409:refuse:Taken","data":{"by":"bob"}}]""", await client.AckOfAsync("""["refuse"]"""));
        Assert.Equal(Failure("500:fail:The handler failed"), await client.AckOfAsync("""["fail"]"""));

        Assert.Equal(2, host.Logs.Entries.Count(entry => entry.Error?.Message == "a secret"));
        await client.AssertNothingAsync();
    }

    [Fact]
    public async Task OnAny_sees_each_event_before_its_handler_and_may_refuse_it_or_answer_for_one_that_has_none()
    {
        var journal = new Journal();
        await using var host = await Apps.StartAsync(io => io
            .OnAny((string name, JsonElement[] args) => journal.Add($"{name} {args.Length}"))
            .OnAny((string name, params JsonElement[] args) => name == "banned" ? throw new RpcException("No") : args.Length)
            .On("own", () => "own")
            .On("banned", () => journal.Add("slipped through")));
        var client = await SocketIoWire.ConnectAsync(host);

        Assert.Equal("""["own"]""", await client.AckOfAsync("""["own",1]"""));
        Assert.Equal(Failure("422:banned:No"), await client.AckOfAsync("""["banned"]"""));
        await client.PublishAsync("/news", "1");
        Assert.Equal("[2]", await client.AckOfAsync("""["other",[1],2]"""));

        await journal.ExpectAsync("own 1", "banned 0", "other 2");
    }

    [Fact]
    public async Task An_emit_takes_its_arguments_as_they_were_meant()
    {
        await using var host = await Apps.StartAsync(_ => { });
        var wire = await SocketIoWire.ConnectAsync(host);
        var client = await host.FindAsync(wire);
        string[] names = ["a", "b"];

        await client.EmitAsync("none");
        await client.EmitAsync("null", null);
        await client.EmitAsync("array", names);
        await host.Io().All.EmitAsync("two", 1, null);
        await host.Io().All.EmitAsync("nested", new { @event = "x", args = names });

        Assert.Equal(
            ["""42["none"]""", """42["null",null]""", """42["array",["a","b"]]""", """42["two",1,null]""", """42["nested",{"event":"x","args":["a","b"]}]"""],
            await wire.NextTextsAsync(5));
        await RefusedAsync("reserve", () => client.EmitAsync("disconnect"));
        await RefusedAsync("slash", () => host.Io().All.EmitAsync("/news"));
        await RefusedAsync("EmitWithAckAsync", () => client.EmitAsync("ask", 1, (int answer) => { }));
        await RefusedAsync("WaitAsync", () => client.EmitWithAckAsync<int>("ask", 1, CancellationToken.None));

        static async Task RefusedAsync(string cause, Func<Task> emit) => Assert.Contains(cause, (await Assert.ThrowsAsync<ArgumentException>(emit)).Message);
    }

    [Fact]
    public async Task A_handler_that_could_not_work_is_refused_as_it_is_added()
    {
        await using var host = await TestHost.StartAsync(app: app =>
        {
            var io = app.MapSocketIo().On("once", () => { });
            Assert.Contains("already", Assert.Throws<InvalidOperationException>(() => app.MapSocketIo("/").On("once", () => { })).Message);
            Refused("OnDisconnect", () => io.On("disconnect", () => { }));
            Refused("slash", () => io.On("/news", () => { }));
            Refused("namespace", () => app.MapSocketIo("/a,b"));
            Refused("OnConnect", () => io.On("a", [Authorize] () => { }));
            Refused("return", () => io.On("b", (string text, Action<string> callback) => { }));
            Refused("Query", () => io.OnConnect((HttpContext context) => { }));
            Refused("Task", () => io.On("c", async void () => await Task.Yield()));
        });

        static void Refused(string advice, Action add) => Assert.Contains(advice, Assert.Throws<ArgumentException>(add).Message);
    }

    private static string Failure(string error) => $$"""[{"ok":false,"error":"{{error}}"}]""";

    private sealed record Note(string Text);

    private sealed record Upload(byte[] Content);

    private sealed class Scoped(Journal journal) : IDisposable
    {
        public int Uses { get; set; }

        public void Dispose() => journal.Add("disposed");
    }
}
