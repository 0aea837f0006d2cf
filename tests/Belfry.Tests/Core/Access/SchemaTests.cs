using Belfry.Tests.Support;
using Microsoft.Extensions.Options;
using static Belfry.Tests.Core.Access.Guarded;

namespace Belfry.Tests.Core.Access;

public sealed class SchemaTests
{
    private const string Schema = """
        {
          "$id": "https://app.example/message", // with a comment
          "type": "object", "required": ["text"], "additionalProperties": false,
          "properties": {
            "text": { "type": "string", "maxLength": 5 },
            "if": { "type": "boolean" },
            "size": { "anyOf": [{ "type": "string" }, { "type": "number" }], "maximum": 9 },
            "tags": { "type": "array", "items": { "$ref": "#/$defs/tag" } },
            "tree": { "$ref": "#/$defs/tree" },
          },
          "$defs": {
            "tag": { "properties": { "name": { "enum": ["a", "b"] } } },
            "tree": { "type": "array", "items": { "$ref": "#/$defs/tree" } }
          }
        }
        """;

    [Theory, ClassData(typeof(SocketsAndPolling))]
    public async Task Data_that_does_not_fit_is_refused_by_the_name_of_the_property(Via via)
    {
        await using var host = await StartAsync([With("/a", Schema), With("/b", Schema)], via);
        var client = await host.ClientAsync(via).JoinAsync("/a");
        var fitting = $$"""{"text":"hi","tags":[{"name":"a"}],"tree":{{new string('[', 255)}}{{new string(']', 255)}}}""";

        foreach (var (data, says) in new[]
        {
            ("{}", "Required properties text "), ("""{"text":1}""", "at /text."), ("""{"text":"too long"}""", "at /text."),
            ("""{"text":"","more":1}""", "at /more. It is not allowed"), ("""{"text":"","tags":[{},{"name":"c"}]}""", "at /tags/1/name."),
            ("""{"text":"","if":1}""", "at /if."), ("""{"text":"","size":10}""", "at /size. 10 should be at most 9"), ("[]", "object"),
            ("""{"text":1,"text":""}""", "repeated name"), ("""{"text":"\ud800"}""", "cannot be checked"), ("""{"text":"","size":1e999}""", "400::"),
        })
        {
            var error = (await client.PublishAsync("/a", data)).Text("error");
            Assert.Matches(@"^400::[\w ./()-]+$", error);
            Assert.True(error!.Contains(says, StringComparison.Ordinal), $"{data}: {error}");
        }

        await Assert.ThrowsAsync<BelfryException>(() => host.Server.PublishAsync("/a", new { text = 1 }).AsTask());
        (await client.PublishAsync("/a", fitting)).AssertSuccess();
        Assert.Equal([fitting], await client.NextDataAsync());
    }

    [Theory]
    [InlineData("""{"$ref":"URL"}""")]
    [InlineData("""{"$schema":"URL"}""")]
    [InlineData("""{"properties":{"a":{"$ref":"URL"}}}""")]
    [InlineData("""{"$id":"URL","properties":{"a":{"$ref":"other.json"}}}""")]
    [InlineData("""{"properties":{"a":{"$ref":"#/$defs/missing"}}}""")]
    [InlineData("""{"$ref":"#"}""")]
    [InlineData("""{"properties":{"a":{"allOf":[{"$ref":"#/properties/a"}]}}}""")]
    [InlineData("""{"type":5}""")]
    [InlineData("""{"pattern":"("}""")]
    [InlineData("{")]
    public async Task A_schema_that_cannot_work_stops_the_start_and_nothing_is_fetched(string schema)
    {
        await using var backend = await ScriptedBackend.StartAsync();
        backend.Answer("{}");

        var error = await Assert.ThrowsAsync<OptionsValidationException>(
            () => StartAsync([With("/a", schema.Replace("URL", $"{backend.Url}s.json"))]));

        Assert.StartsWith("channels[0].schema: ", error.Message);
        Assert.Empty(backend.Requests);
    }

    [Fact]
    public async Task A_draft_7_schema_works()
    {
        const string Draft7 = """
            {"$schema":"http://json-schema.org/draft-07/schema#","items":[{"$ref":"#/definitions/n"}],"definitions":{"n":{"type":"number"}}}
            """;
        await using var host = await StartAsync([With("/a", Draft7)]);

        (await host.Poller().PublishAsync("/a", "[1]")).AssertSuccess();
        Assert.Contains("at /0.", (await host.Poller().PublishAsync("/a", "[true]")).Text("error"));
    }

    [Fact]
    public async Task Data_that_would_keep_the_patterns_busy_is_refused()
    {
        var endless = $"\"{new string('a', 60)}!\"";
        (string Schema, string Data)[] cases =
        [
            ("""{"pattern":"^(a+)+$"}""", endless),
            ("""{"$schema":"http://json-schema.org/draft-07/schema#","not":{"$ref":"#/definitions/a"},"definitions":{"a":{"pattern":"^(a+)+$"}}}""", endless),
            ("""{"additionalProperties":false,"patternProperties":{"^(a+)+$":true}}""", $"{{{endless}:1}}"),

            // Each of these matches is short, but together they would take minutes.
            ("""{"patternProperties":{"^(a+)+$":true}}""", $"{{{string.Join(',', Enumerable.Range(0, 20_000).Select(i => $"\"{new string('a', 20)}{i}\":1"))}}}"),
            ("""{"contains":{"format":"email"}}""", $"[{string.Join(',', Enumerable.Repeat($"\"{new string('@', 15_000)}\\n\\n\"", 60))}]"),
        ];
        await using var host = await StartAsync([.. cases.Select((one, index) => With($"/{index}", one.Schema))]);

        var replies = await Task.WhenAll(cases.Select((one, index) => host.Poller().PublishAsync($"/{index}", one.Data)));

        Assert.All(replies, reply => Assert.Equal("400::The data takes too long to match against the patterns of the schema", reply.Text("error")));
        (await host.Poller().PublishAsync("/0", "\"aaa\"")).AssertSuccess();
    }

    [Theory]
    [InlineData("""{"pattern":"b+"}""", "\"abc\"", "\"ac\"", "regular expression")]
    [InlineData("""{"pattern":"^$"}""", "\"\"", "\"a\"", "regular expression")]
    [InlineData("""{"pattern":"^\\d$"}""", "\"3\"", "\"\\u0663\"", "regular expression")]
    [InlineData("""{"pattern":"^(?!b)(.)\\1$"}""", "\"aa\"", "\"bb\"", "regular expression")]
    [InlineData("""{"patternProperties":{"^n":{"type":"number"}}}""", """{"n1":1,"s":""}""", """{"n1":""}""", "at /n1.")]
    [InlineData("""{"patternProperties":{"^n":true},"additionalProperties":false}""", """{"n1":1}""", """{"s":1}""", "at /s.")]
    [InlineData("""{"items":{"format":"email"}}""", """["al@app.example",1]""", """["al"]""", "at /0. Value does not match format")]
    public async Task Patterns_and_formats_tell_what_fits(string schema, string fitting, string misfit, string says)
    {
        await using var host = await StartAsync([With("/a", schema)]);

        (await host.Poller().PublishAsync("/a", fitting)).AssertSuccess();
        Assert.Contains(says, (await host.Poller().PublishAsync("/a", misfit)).Text("error"));
    }

    private static ChannelRule With(string match, string schema) =>
        new() { Match = match, Subscribe = AllowedTo.Anyone, Publish = AllowedTo.Anyone, SchemaJson = schema };
}
