using System.Security.Cryptography;
using System.Text.RegularExpressions;
using Belfry.Server;
using Belfry.Server.Hosting;
using Belfry.Tests.Server;

namespace Belfry.Tests.Docs;

/// <summary>
/// Loads the JSON in the docs as <c>belfry check-config</c> would. A block counts as configuration unless it is plainly a
/// message, so that a misspelt key cannot hide it.
/// </summary>
public sealed partial class ConfigurationSampleTests
{
    public static TheoryData<string> Pages => [.. Manual.Pages.Where(page => BlocksOf(page).Count > 0)];

    [Theory]
    [MemberData(nameof(Pages))]
    public void Every_configuration_of_the_page_is_valid(string page) => Assert.All(BlocksOf(page), block => Load(block, VariablesOf(page, block)));

    [Theory]
    [InlineData("""{ "chanels": [] }""")]
    [InlineData("""  "webhooks": { "url": "http://127.0.0.1:3000", "events": ["jion"] }""")]
    [InlineData("""{ "match": "/a", "subscribe": "everybody" }""")]
    public void A_mistake_in_a_whole_or_a_part_would_be_found(string block)
    {
        Assert.DoesNotMatch(Message(), block);
        Assert.Throws<StartupException>(() => Load(block));
    }

    private static List<string> BlocksOf(string page) => Manual.BlocksOf(page, "json", "jsonc").FindAll(block => !Message().IsMatch(block));

    // A page keeps a secret out of its file by exporting it. Only the sections that the block has can need one.
    private static (string, string)[] VariablesOf(string page, string block) =>
    [
        .. Manual.BlocksOf(page, "sh").SelectMany(script => ExportedSecret().Matches(script))
            .Where(export => block.Contains($"\"{export.Groups["section"].Value}\"", StringComparison.OrdinalIgnoreCase))
            .Select(export => (export.Groups["name"].Value, $"whsec_{Convert.ToBase64String(RandomNumberGenerator.GetBytes(32))}")),
    ];

    private static void Load(string block, params (string, string)[] variables)
    {
        using var folder = new TemporaryFolder();
        using var authority = new TestAuthority(folder);
        var keyAndChain = File.ReadAllText(folder.PathOf("both.pem")) + File.ReadAllText(folder.PathOf("root.pem"));
        foreach (var name in NamedFile().Matches(block).Select(match => match.Value))
        {
            folder.Write(name, name.EndsWith(".pem", StringComparison.Ordinal) ? keyAndChain : "{}");
        }

        var whole = block.TrimStart().StartsWith('"') ? $"{{{block}}}" : Rule().IsMatch(block) ? $"{{\"channels\":[{block}]}}" : block;

        // An ellipsis stands for a secret. This one is long enough for all, and is Base64 too.
        folder.Write("belfry.json", whole.Replace("…", new string('x', 44)));
        ServerCertificate.Load(folder.LoadConfiguration(variables))?.Dispose();
    }

    [GeneratedRegex("""\A\s*([→←]|\[?\{\s*"(channel|type|events)"\s*:)""")]
    private static partial Regex Message();

    [GeneratedRegex("""\A\s*\{\s*"match"\s*:""")]
    private static partial Regex Rule();

    [GeneratedRegex(@"export (?<name>BELFRY_(?:[A-Za-z]+__)?(?<section>[A-Za-z]+)__Secret)=")]
    private static partial Regex ExportedSecret();

    [GeneratedRegex("""(?<=")\w[\w./-]*\.(pem|json)(?=")""")]
    private static partial Regex NamedFile();
}
