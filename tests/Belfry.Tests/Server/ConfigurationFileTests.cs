using System.Text;
using Belfry.Server;
using Belfry.Server.Configuration;
using Belfry.Tests.Support;

namespace Belfry.Tests.Server;

public sealed class ConfigurationFileTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory, ClassData(typeof(UnicodeForms))]
    public void A_file_reads_the_same_however_it_was_typed_and_saved(string encodingName, bool withMark)
    {
        const string Text = """
            // Café
            {
              "OPEN": "True", /* quoted */ "EventLoops": "3",
              "Transport": "PORTABLE",
              "bayeux": { "mounts": ["/café",], }, // the last
            }
            """;
        _folder.Write("belfry.json", UnicodeForms.Save(Text, encodingName, withMark));

        var options = _folder.LoadConfiguration().Belfry;

        Assert.Equal((Audience.Everyone, 3, TransportMode.Portable), (options.OpenTo, options.EventLoops, options.Transport));
        Assert.Equal(["/café"], options.Bayeux.Mounts);
    }

    [Fact]
    public void A_legacy_code_page_is_harmless_in_a_comment_and_refused_in_a_value()
    {
        _folder.Write("belfry.json", Encoding.Latin1.GetBytes("// Café\n{ \"eventLoops\": 7 }"));
        Assert.Equal(7, _folder.LoadConfiguration().Belfry.EventLoops);

        _folder.Write("belfry.json", Encoding.Latin1.GetBytes("{\n\"bayeux\": { \"mounts\": [\"/café\"] } }"));
        Assert.Equal("line 2: mounts holds a character in a legacy code page, and there is no telling which. Save the file as UTF-8.", Problem());
    }

    [Theory]
    [InlineData("{}")]
    [InlineData("// nothing yet\n")]
    public void A_file_with_no_settings_leaves_the_defaults(string text) =>
        Assert.Equal(TimeSpan.FromSeconds(45), Load(text).Belfry.Bayeux.Timeout);

    [Fact]
    public void An_empty_file_is_refused() =>
        Assert.EndsWith("belfry.json is empty. To use the defaults, write {} in it.", Assert.Throws<StartupException>(() => Load("\r\n")).Message);

    [Theory]
    [InlineData("45", 45_000)]
    [InlineData("0.25", 250)]
    [InlineData("\"1.5\"", 1500)]
    [InlineData("\"500ms\"", 500)]
    [InlineData("\"90s\"", 90_000)]
    [InlineData("\" 5 m \"", 300_000)]
    [InlineData("\"24H\"", 86_400_000)]
    [InlineData("\"7d\"", 604_800_000)]
    public void A_duration_is_seconds_or_has_a_unit(string json, int milliseconds) =>
        Assert.Equal(TimeSpan.FromMilliseconds(milliseconds), Load($$"""{ "shutdownTimeout": {{json}} }""").Belfry.ShutdownTimeout);

    [Theory]
    [InlineData("\"http://*:80; HTTP://LocalHost:81/;http://[::1]:82\"")]
    [InlineData("""["http://+", "http://localhost:81", "http://[::1]:82"]""")]
    public void Urls_are_a_list_or_have_semicolons(string json) =>
        Assert.Equal(["http://*:80", "http://localhost:81", "http://[::1]:82"], Load($$"""{ "urls": {{json}} }""").Addresses.Select(address => address.ToString()));

    [Theory]
    [InlineData("""{ "limit": {} }""", """unknown key "limit". Did you mean "limits"?""")]
    [InlineData("""{ "timeout": 45 }""", """unknown key "timeout". Did you mean "timeout" inside "bayeux"?""")]
    [InlineData("""{ "openTo": "everyone" }""", """unknown key "openTo". Did you mean "open"?""")]
    [InlineData("""{ "bayeux": { "colour": 1 } }""", """unknown key "bayeux.colour". The keys here are mounts, timeout""")]
    [InlineData("""{ "open": true, "Open": false }""", "open is set twice (also in ")]
    [InlineData("""{ "open": "maybe" }""", """open must be true or false, not "maybe".""")]
    [InlineData("""{ "transport": 1 }""", """transport must be one of auto, portable, not "1".""")]
    [InlineData("""{ "eventLoops": 1.5 }""", "eventLoops must be a whole number")]
    [InlineData("""{ "eventLoops": "1.000" }""", "eventLoops must be a whole number")]
    [InlineData("""{ "eventLoops": 4294967297 }""", "eventLoops must be a whole number")]
    [InlineData("""{ "eventLoops": null }""", "eventLoops must be a whole number up to 2147483647, not null.")]
    [InlineData("""{ "shutdownTimeout": "1,5" }""", "shutdownTimeout must be seconds, or a duration")]
    [InlineData("""{ "shutdownTimeout": -1 }""", "shutdownTimeout must be seconds, or a duration")]
    [InlineData("""{ "shutdownTimeout": "1e20d" }""", "shutdownTimeout must be seconds, or a duration")]
    [InlineData("""{ "bayeux": { "timeout": 0 } }""", "bayeux.timeout must be more than zero")]
    [InlineData("""{ "bayeux": { "ackDelay": "2s" } }""", "bayeux.ackDelay must be from 0 to 1 second")]
    [InlineData("""{ "bayeux": { "mounts": ["faye"] } }""", """bayeux.mounts: "faye" is not a plain path""")]
    [InlineData("""{ "bayeux": { "mounts": {} } }""", "bayeux.mounts must be a list")]
    [InlineData("""{ "bayeux": true }""", "bayeux must be a section")]
    [InlineData("""{ "certificate": {} }""", "certificate.path is missing.")]
    [InlineData("""{ "certificate": { "path": "C:\new\tls.pfx" } }""", "certificate.path must be a path.")]
    [InlineData("""{ "urls": [] }""", "urls must hold at least one address")]
    [InlineData("""{ "urls": "127.0.0.1:9292" }""", """urls: "127.0.0.1:9292" is not an address""")]
    [InlineData("""{ "urls": "http://127.0.0.1:9292/faye" }""", """urls: "http://127.0.0.1:9292/faye" is not an address""")]
    [InlineData("""{ "urls": "http://example.com:9292" }""", """urls: "http://example.com:9292" names a host.""")]
    [InlineData("""{ "urls": "http://*:1;http://+:1" }""", """urls: "http://+:1" is listed twice.""")]
    [InlineData("""{ "urls": "https://127.0.0.1:9292" }""", """urls: "https://127.0.0.1:9292" needs a certificate.""")]
    [InlineData("""{ "open": true "urls": [] }""", "not valid JSON at column 16.")]
    [InlineData("""{ "open": true""", "not valid JSON")]
    [InlineData("{} {}", "not valid JSON at column 4.")]
    [InlineData("[]", "the file must hold one JSON object")]
    public void A_mistake_is_named_with_its_line(string json, string expected)
    {
        _folder.Write("belfry.json", $"// One\n// Two\n{json}");

        Assert.StartsWith($"line 3: {expected}", Problem());
    }

    [Theory]
    [InlineData("""{ "certificate": { "path": "a", "pasword": "hunter2" } }""")]
    [InlineData("""{ "certificate": { "path": "a", "password": ["hunter2"] } }""")]
    [InlineData("""{ "certificate": { "path": "a", "password": thunter2 } }""")]
    [InlineData("""{ "certificate": "hunter2" }""")]
    public void A_mistake_near_a_secret_does_not_show_it(string json)
    {
        _folder.Write("belfry.json", json);

        Assert.DoesNotContain("hunter2", Problem());
    }

    private ServerConfiguration Load(string text)
    {
        _folder.Write("belfry.json", text);
        return _folder.LoadConfiguration();
    }

    private string Problem()
    {
        var problem = Assert.Single(Assert.Throws<StartupException>(() => _folder.LoadConfiguration()).Problems);
        var file = $"{_folder.PathOf("belfry.json")}, ";
        Assert.StartsWith(file, problem);
        return problem[file.Length..];
    }
}
