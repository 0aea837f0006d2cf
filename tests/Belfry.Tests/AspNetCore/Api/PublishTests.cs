using System.Text;
using System.Text.Json;
using Belfry.Tests.Core.Access;
using Belfry.Tests.Server;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.FileProviders;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.AspNetCore.Api;

/// <summary><c>POST /publish/{channel}</c>.</summary>
public sealed class PublishTests
{
    private const string Form = "application/x-www-form-urlencoded";
    private const string Json = "application/json";

    [Fact]
    public async Task The_body_is_json_if_it_parses_and_otherwise_a_string()
    {
        await using var host = await StartAsync();
        var listener = await host.SocketAsync().JoinAsync("/a");
        (string? Type, byte[] Body, string Data)[] cases =
        [
            (Form, Utf8("1+1"), "\"1+1\""),
            (Form, Utf8("a=b&c=%20"), "\"a=b&c=%20\""),
            (Form, Utf8("""{"sum":"1+1","n":1.0}"""), """{"sum":"1+1","n":1.0}"""),
            (Form, Utf8("{broken"), "\"{broken\""),
            (Form, [], "\"\""),
            (null, Utf8("007"), "\"007\""),
            (null, Utf8("-1e3\n"), "-1e3"),
            ("text/plain", Utf8("null"), "null"),
            ("text/plain", Utf8(" two\nlines\n"), "\" two\\nlines\\n\""),
            ("text/plain", Utf8("a\0"), "\"a\\u0000\""),
            ("application/x-ndjson", Utf8("1\n2"), "\"1\\n2\""),
            ("application/octet-stream", Utf8("\uFEFFé"), "\"é\""),
            (Json, Utf8("\uFEFF[1]\r\n"), "[1]"),
            ("Application/CloudEvents+JSON; charset=UTF8", Utf8("\"é\""), "\"é\""),
            ("text/plain; charset=ISO-8859-1", Encoding.Latin1.GetBytes("é"), "\"é\""),
            ("text/plain; charset=\"windows-1252\"", [0x80], "\"€\""),
            ("text/plain; charset=us-ascii", Utf8("é"), "\"é\""),
            ("text/plain; charset=iso-8859-1", Utf8("\uFEFFé"), "\"é\""),
            ("text/plain; charset=utf-16", Encoding.BigEndianUnicode.GetBytes("aé"), "\"aé\""),
            (Form, Encoding.Unicode.GetBytes("\uFEFF日本"), "\"日本\""),
            (Json, Encoding.Unicode.GetBytes("[\"é\"]"), "[\"é\"]"),
        ];

        foreach (var (type, body, _) in cases)
        {
            (await host.SendAsync("POST /publish/a", Content(type, body))).AssertIs("""{"channel":"/a","position":null}""");
        }

        Assert.Equal(cases.Select(one => one.Data), await host.HeardAsync(listener, "/a"));
    }

    [Fact]
    public async Task A_refusal_names_its_cause_and_publishes_nothing()
    {
        var checkedRule = Guarded.Rule("/numbers", AllowedTo.Anyone);
        checkedRule.SchemaJson = """{"type":"number"}""";
        await using var host = await StartAsync(options: options =>
            (options.Channels, options.Limits.MaxMessageBytes, options.Limits.MaxJsonDepth, options.Limits.MaxChannelBytes) = ([checkedRule, OpenRule("/**")], 500, 3, 20));
        var listener = await host.SocketAsync().JoinAsync("/**");
        (string Path, string? Type, byte[] Body, int Status, string Cause)[] cases =
        [
            ("a", Json, Utf8("hello"), 400, "not valid JSON"),
            ("a", Json, [], 400, "not valid JSON"),
            ("a", "APPLICATION/JSON ; charset", Utf8("{\"a\":1,}"), 400, "not valid JSON"),
            ("a", "application/problem+json", Utf8("1 2"), 400, "not valid JSON"),
            ("a", Form, Encoding.Latin1.GetBytes("café"), 400, "not valid UTF-8"),
            ("a", "image/png", [0, 0x89, 0xFF], 400, "not valid UTF-8"),
            ("a", Form, [0xFF, 0xFE, 0x00, 0xD8], 400, "not valid UTF-16"),
            ("a", "text/plain; charset=klingon", Utf8("a"), 415, "charset klingon"),
            ("a", "text/plain; charset=utf-7", Utf8("a"), 415, "charset utf-7"),
            ("a", "multipart/form-data; boundary=b", Utf8("a"), 415, "multipart"),
            ("a", Form, Utf8(new string('a', 501)), 413, "maxMessageBytes"),
            ("a", Form, Utf8(new string('"', 400)), 413, "maxMessageBytes"),
            ("a", Form, Utf8("[[[[]]]]"), 413, "maxJsonDepth"),
            ("numbers", Form, Utf8("one"), 400, "schema"),
            ("a/*", Form, Utf8("1"), 400, "Invalid channel"),
            ("%2A%2A", Form, Utf8("1"), 400, "Invalid channel"),
            ("a%0Ab", Form, Utf8("1"), 400, "Invalid channel"),
            ("meta/connect", Form, Utf8("1"), 403, "Forbidden channel"),
            (new string('a', 20), Form, Utf8("1"), 400, "maxChannelBytes"),
        ];

        foreach (var (path, type, body, status, cause) in cases)
        {
            (await host.SendAsync($"POST /publish/{path}", Content(type, body))).AssertRefused(status, cause);
        }

        Assert.Empty(await host.HeardAsync(listener, "/a"));
    }

    [Fact]
    public async Task Each_spelling_of_a_users_channel_reaches_that_user()
    {
        const string User = "a.b+c@example.com";
        await using var host = await StartAsync(options: options => options.Channels = [Guarded.Rule("/users/{user}", AllowedTo.Users)]);
        var listener = await host.JoinAsAsync(User, ChannelName.OfUser(User));
        string[] paths = [$"users/{User}", $"/users/{User}", Uri.EscapeDataString($"/users/{User}"), "users/a~2Eb~2Bc@example~2Ecom"];

        foreach (var path in paths)
        {
            Assert.Equal(ChannelName.Normalize(Uri.UnescapeDataString(path)), (await host.CallAsync($"POST /publish/{path}", "1")).AssertOk().Json.Text("channel"));
        }

        Assert.Equal(paths.Length, (await host.HeardAsync(listener, $"/users/{User}")).Count);
    }

    [Fact]
    public async Task The_position_is_the_messages_own_and_a_repeat_gets_the_same_answer()
    {
        await using var host = await StartAsync(options: options => options.Channels = [OpenRule("/**", history: 5)]);

        var first = await host.CallAsync("POST /publish/a", "1", ("Idempotency-Key", "k"));
        var second = await host.CallAsync("POST /publish/a", "2", ("Idempotency-Key", "other"));
        var repeat = await host.CallAsync("POST /publish/a", "1", ("Idempotency-Key", "k"));

        var stored = (await host.CallAsync("GET /control/history?channel=a")).Json.GetProperty("messages").EnumerateArray();
        Assert.Equal([first.Json.Text("position"), second.Json.Text("position")], stored.Select(message => message.Ext("position")));
        Assert.Equal(first.Text, repeat.AssertOk().Text);
    }

    [Fact]
    public async Task Hooks_see_it_and_listed_addresses_need_no_key()
    {
        await using var host = await StartAsync(options: options => options.Epcp.TrustedAddresses = ["127.0.0.1"], belfry: belfry => belfry.OnIncoming(context =>
        {
            context.Error = context is { Channel: "/a", IsServer: true } && context.Data?.GetValueKind() == JsonValueKind.String ? "No text" : null;
            return default;
        }));

        (await host.CallAsync("POST /publish/a", "1", NoKey)).AssertOk();
        (await host.SendAsync("POST /publish/a", new StringContent("one"))).AssertRefused(403, "No text");
    }

    [Fact]
    public async Task A_hosts_own_pages_under_the_path_keep_their_addresses()
    {
        await using var host = await StartAsync(app: app =>
        {
            app.MapBelfry();

            // The order that MVC gives its first conventional route.
            app.Map("/{controller}/create", context => context.Response.WriteAsync("action")).WithOrder(1);
            app.MapFallback(context => context.Response.WriteAsync("page"));
        });

        Assert.Equal("action", (await host.CallAsync("POST /publish/create", "1")).Text);
        Assert.Equal("page", (await host.CallAsync("GET /publish/drafts")).Text);
        Assert.Equal("/drafts", (await host.CallAsync("POST /publish/drafts", "1")).Json.Text("channel"));
    }

    [Fact]
    public async Task A_hosts_static_files_under_the_path_are_served()
    {
        using var folder = new TemporaryFolder();
        folder.Write("publish/notes.txt", "file");
        using var files = new PhysicalFileProvider(folder.Root);
        await using var host = await StartAsync(app: app =>
        {
            app.UseStaticFiles(new StaticFileOptions { FileProvider = files });
            app.MapBelfry();
        });

        Assert.Equal("file", (await host.CallAsync("GET /publish/notes.txt")).Text);
        Assert.Equal("/notes.txt", (await host.CallAsync("POST /publish/notes.txt", "1")).Json.Text("channel"));
    }

    [Theory, InlineData("/", "\"channel\":\"/a\",\"position\""), InlineData("/publish", "\"successful\":true")]
    public async Task Bayeux_may_be_mounted_at_the_root_and_keeps_a_mount_at_this_path(string mount, string reply)
    {
        await using var host = await StartAsync(options: options => options.Bayeux.Mounts = [mount]);

        Assert.Contains(reply, (await host.CallAsync("POST /publish/a", """{"channel":"/b","data":1}""")).AssertOk().Text);
    }

    private static byte[] Utf8(string text) => Encoding.UTF8.GetBytes(text);

    private static ByteArrayContent Content(string? type, byte[] body)
    {
        var content = new ByteArrayContent(body);
        _ = type is not null && content.Headers.TryAddWithoutValidation("Content-Type", type);
        return content;
    }
}
