using System.IO.Enumeration;
using System.Text.RegularExpressions;
using Belfry.Tests.Support;

namespace Belfry.Tests.Docs;

/// <summary>Follows the relative links of every Markdown file in the repository, as GitHub would.</summary>
public sealed partial class LinkTests
{
    [Fact]
    public void Every_link_leads_to_a_file_and_a_heading_that_exist() => Assert.Empty(
        MarkdownFiles().SelectMany(file => LinksOf(file).Where(link => !Resolves(file, link)).Select(link => $"{file}: {link}")));

    [Fact]
    public void The_README_leads_to_every_page()
    {
        var linked = LinksOf(Repository.PathOf("README.md")).Select(link => link.Split('#')[0]);
        Assert.Empty(Manual.Pages.Except([.. linked, "README.md"]));
    }

    [Theory]
    [InlineData("access.md#user", true)]
    [InlineData("#origins-cookies-and-proxies", true)]
    [InlineData("../apps/chat", true)]
    [InlineData("acess.md", false)]
    [InlineData("access.md#rule", false)]
    [InlineData("#slow-clients", false)]
    public void A_wrong_file_or_heading_would_be_found(string link, bool resolves) =>
        Assert.Equal(resolves, Resolves(Repository.PathOf("docs/access.md"), link));

    private static FileSystemEnumerable<string> MarkdownFiles() =>
        new(Repository.Root, (ref entry) => entry.ToFullPath(), new EnumerationOptions { RecurseSubdirectories = true })
        {
            ShouldIncludePredicate = (ref entry) => entry.FileName.EndsWith(".md", StringComparison.Ordinal),
            ShouldRecursePredicate = (ref entry) => entry.FileName is not ("artifacts" or "node_modules" or "out"),
        };

    private static IEnumerable<string> LinksOf(string file) =>
        RelativeLink().Matches(Manual.ProseOf(file)).Select(link => link.Groups["target"].Value);

    private static bool Resolves(string file, string link)
    {
        var parts = link.Split('#', 2);
        var target = parts[0].Length == 0 ? file : Path.GetFullPath(parts[0], Path.GetDirectoryName(file)!);
        return parts is [_, var anchor] ? File.Exists(target) && AnchorsOf(target).Contains(anchor) : Path.Exists(target);
    }

    private static IEnumerable<string> AnchorsOf(string file) => Heading().Matches(Manual.ProseOf(file))
        .Select(heading => Punctuation().Replace(heading.Groups["text"].Value, "").Replace(' ', '-').ToLowerInvariant());

    [GeneratedRegex(@"\]\((?!\w+:)(?<target>[^)\s]+)\)")]
    private static partial Regex RelativeLink();

    [GeneratedRegex("^#+ (?<text>.*)", RegexOptions.Multiline)]
    private static partial Regex Heading();

    [GeneratedRegex(@"[^\w -]")]
    private static partial Regex Punctuation();
}
