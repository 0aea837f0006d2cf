using System.Text.RegularExpressions;
using Belfry.Tests.Support;

namespace Belfry.Tests.Docs;

/// <summary>
/// Keeps the C# in the docs compiling. A page joins with a file in the Samples folder whose first line is
/// <c>// The samples of docs/PAGE.md</c>, and which holds each of the page's <c>csharp</c> blocks, at any indentation.
/// </summary>
public sealed partial class SampleTests
{
    private const string Heading = "// The samples of ";

    private static readonly string s_folder = Repository.PathOf("tests/Belfry.Tests/Docs/Samples");

    public static TheoryData<string> Files => [.. Directory.GetFiles(s_folder, "*.cs").Select(path => Path.GetFileName(path))];

    [Theory]
    [MemberData(nameof(Files))]
    public void Every_block_of_the_page_is_compiled(string file)
    {
        var samples = File.ReadAllText(Path.Combine(s_folder, file));
        Assert.StartsWith(Heading, samples);
        var page = samples[Heading.Length..samples.IndexOf('\n')].Trim();

        var blocks = Block().Matches(File.ReadAllText(Repository.PathOf(page))).Select(match => match.Groups[1].Value).ToList();

        Assert.NotEmpty(blocks);
        Assert.All(blocks, block => Assert.True(Flatten(samples).Contains(Flatten(block)), $"{file} lacks this block of {page}:\n{block}"));
    }

    private static string Flatten(string code) =>
        $"\n{string.Join('\n', code.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries))}\n";

    [GeneratedRegex(@"^ *```(?:csharp|cs)\r?\n(.*?)^ *```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Block();
}
