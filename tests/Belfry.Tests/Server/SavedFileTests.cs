using System.Security.Cryptography;
using System.Text;
using Belfry.Access;
using Belfry.Server;
using Belfry.Server.Commands;
using Belfry.Server.Hosting;
using Belfry.Tests.Support;

namespace Belfry.Tests.Server;

/// <summary>Schemas, keys, certificates and piped input, as editors and shells leave them.</summary>
public sealed class SavedFileTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory, ClassData(typeof(UnicodeForms))]
    public void A_schema_checks_the_same_in_every_encoding(string encoding, bool withMark)
    {
        _folder.Write("city.json", UnicodeForms.Save("// Cities\n{ \"enum\": [\"Zürich\",], }\n", encoding, withMark));

        var schema = MessageSchema.Load(_folder.PathOf("city.json"));

        Assert.Null(schema.Check([.. "\"Zürich\""u8]));
        Assert.NotNull(schema.Check([.. "\"Bern\""u8]));
    }

    [Theory]
    [InlineData("""{ "channels": [{ "match": "/a", "schema": "city.json" }] }""")]
    [InlineData("""{ "rpc": { "url": "http://127.0.0.1:1", "secret": "s", "methods": [{ "name": "a", "schema": "city.json" }] } }""")]
    public void A_legacy_code_page_is_harmless_in_a_schema_comment_and_refused_in_a_value(string configuration)
    {
        _folder.Write("belfry.json", configuration);
        _folder.Write("city.json", Encoding.Latin1.GetBytes("// Zürich\n{ \"enum\": [\"Bern\"] }"));
        _folder.LoadConfiguration();

        _folder.Write("city.json", Encoding.Latin1.GetBytes("// Zürich\n{ \"enum\": [\"Zürich\"] }"));

        Assert.Contains(
            $"schema: Line 2 of {_folder.PathOf("city.json")} holds a character in a legacy code page",
            Assert.Throws<StartupException>(() => _folder.LoadConfiguration()).Message);
    }

    [Theory]
    [InlineData("""{ "channels": [{ "match": "/a", "schema": "city.json" }] }""")]
    [InlineData("""{ "rpc": { "url": "http://127.0.0.1:1", "secret": "s", "methods": [{ "name": "a", "schema": "city.json" }] } }""")]
    public void A_fault_in_a_schema_names_its_file_and_a_syntax_error_its_line(string configuration)
    {
        _folder.Write("belfry.json", configuration);
        var path = _folder.PathOf("city.json");
        (string Schema, string Says)[] faults =
        [
            ("// A city\n{ \"type\": \"string\"\n  \"minLength\": 1 }", $"{path}, line 3: not valid JSON at column 3."),
            ("{\r\n  'type': 1 }", $"{path}, line 2: not valid JSON at column 3."),
            ("", $"{path}, line 1: not valid JSON"),
            ("""{ "type": "city" }""", $"The schema in {path} is not valid."),
            ("""{ "$ref": "#/$defs/none" }""", $"The schema in {path} is not valid."),
        ];

        Assert.All(faults, fault =>
        {
            _folder.Write("city.json", fault.Schema);
            Assert.Contains(fault.Says, Assert.Throws<StartupException>(() => _folder.LoadConfiguration()).Message);
        });
    }

    [Theory, ClassData(typeof(UnicodeForms))]
    public void Keys_and_certificates_are_read_in_every_encoding(string encoding, bool withMark)
    {
        using var authority = new TestAuthority(_folder);
        foreach (var name in new[] { "chain.pem", "key.pem", "root.pem" })
        {
            _folder.Write(name, UnicodeForms.Save(Read(name), encoding, withMark));
        }

        Assert.Equal(1, LinksOfChain());
        Assert.NotNull(PublicKeys.Load(_folder.PathOf("root.pem")));
        Assert.Single(new ClientAuthority(_folder.PathOf("root.pem")).NewPolicy().CustomTrustStore);
    }

    [Theory]
    [InlineData("-----\n-----BEGIN", "----------BEGIN")]
    [InlineData("-----BEGIN", "\uFEFF-----BEGIN")]
    [InlineData("-----\n-----BEGIN", "-----\uFEFF-----BEGIN")]
    [InlineData("-----\n-----BEGIN", "-----\n# -----BEGIN CERTIFICATE-----\n# AAAA\nsubject=CN = Café\n-----BEGIN")]
    [InlineData("\n", "\u00A0\n\u00A0 ")]
    [InlineData("\n", "\r")]
    public void A_chain_that_was_joined_or_pasted_keeps_every_link(string clean, string saved)
    {
        using var authority = new TestAuthority(_folder);
        _folder.Write("chain.pem", Read("chain.pem").Replace(clean, saved));

        Assert.Equal(1, LinksOfChain());
        Assert.Equal(2, Pem.CertificatesIn(Pem.ReadFile(_folder.PathOf("chain.pem"))).Count);
    }

    [Theory]
    [InlineData("chain.pem", "holds a damaged certificate.")]
    [InlineData("key.pem", "holds a damaged private key.")]
    public void A_file_that_was_cut_short_is_called_damaged(string name, string expected)
    {
        using var authority = new TestAuthority(_folder);
        _folder.Write(name, Read(name)[..^40]);

        Assert.EndsWith(expected, Assert.Throws<StartupException>(() => LinksOfChain()).Message);
    }

    [Fact]
    public void An_authority_does_not_pass_over_a_damaged_root()
    {
        using var authority = new TestAuthority(_folder);
        _folder.Write("root.pem", $"{Read("root.pem").Insert(50, "…")}\n{Read("root.pem")}");

        Assert.IsType<CryptographicException>(Assert.Throws<FormatException>(() => new ClientAuthority(_folder.PathOf("root.pem"))).InnerException);
    }

    [Theory, ClassData(typeof(UnicodeForms))]
    public async Task Piped_lines_read_the_same_in_every_encoding(string encoding, bool withMark)
    {
        var input = new MemoryStream(UnicodeForms.Save("\"Zürich\"\n\n\uFEFF\"🔔\"", encoding, withMark));

        Assert.Equal([(1, "\"Zürich\""), (3, "\"🔔\"")], await InputLines.ReadAsync(input).ToListAsync());
    }

    [Fact]
    public async Task Piped_lines_stop_at_the_first_in_a_legacy_code_page()
    {
        await using var lines = InputLines.ReadAsync(new MemoryStream(Encoding.Latin1.GetBytes("1\n\"Zürich\"\n"))).GetAsyncEnumerator();

        Assert.True(await lines.MoveNextAsync());
        var refusal = await Assert.ThrowsAsync<StartupException>(async () => await lines.MoveNextAsync());

        Assert.StartsWith("Line 2 holds a character in a legacy code page", refusal.Message);
    }

    [Fact]
    public async Task A_short_line_is_given_while_the_pipe_is_still_open()
    {
        var pipe = new System.IO.Pipelines.Pipe();
        await pipe.Writer.WriteAsync("1\n"u8.ToArray());

        Assert.Equal((1, "1"), await InputLines.ReadAsync(pipe.Reader.AsStream()).FirstAsync().AsTask().InTime());
    }

    [Fact]
    public void An_argument_may_start_with_its_file_s_mark() => Assert.Equal(7, JsonArgument.Parse("\uFEFF7", "The message").GetInt32());

    private string Read(string name) => File.ReadAllText(_folder.PathOf(name));

    private int LinksOfChain()
    {
        _folder.Write("belfry.json", """{ "certificate": { "path": "chain.pem", "keyPath": "key.pem" } }""");
        using var certificate = ServerCertificate.Load(_folder.LoadConfiguration())!;
        return certificate.Chain.Count;
    }
}
