using Belfry.Tests.Support;

namespace Belfry.Tests.Docs;

/// <summary>
/// Keeps the C# in the docs compiling. A page that has any needs a file in the Samples folder whose first line is
/// <c>// The samples of docs/PAGE.md</c>, and which holds each of the page's blocks, at any indentation.
/// </summary>
public sealed class SampleTests
{
    public static TheoryData<string> Pages => [.. Manual.Pages.Where(page => BlocksOf(page).Count > 0)];

    [Theory]
    [MemberData(nameof(Pages))]
    public void Every_block_of_the_page_is_compiled(string page)
    {
        var heading = $"// The samples of {page}";
        var file = Directory.EnumerateFiles(Repository.PathOf("tests/Belfry.Tests/Docs/Samples"), "*.cs")
            .SingleOrDefault(path => File.ReadLines(path).First() == heading);
        Assert.True(file is not null, $"No file in Docs/Samples starts with \"{heading}\".");

        var samples = Flatten(File.ReadAllText(file));
        Assert.All(BlocksOf(page), block => Assert.True(samples.Contains(Flatten(block)), $"{file} lacks this block of {page}:\n{block}"));
    }

    private static List<string> BlocksOf(string page) => Manual.BlocksOf(page, "csharp", "cs", "c#");

    private static string Flatten(string code) =>
        $"\n{string.Join('\n', code.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries))}\n";
}
