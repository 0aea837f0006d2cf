using System.Text.RegularExpressions;
using Belfry.Tests.Support;

namespace Belfry.Tests.Docs;

/// <summary>The README and whatever is under docs/, found afresh so that no page can be forgotten.</summary>
internal static partial class Manual
{
    public static IEnumerable<string> Pages => Directory
        .EnumerateFiles(Repository.PathOf("docs"), "*.md", SearchOption.AllDirectories)
        .Select(path => Path.GetRelativePath(Repository.Root, path).Replace('\\', '/'))
        .Append("README.md");

    /// <summary>The page's snippets. A block whose fence also names a file is a whole program, and its guide's test runs it.</summary>
    public static List<string> BlocksOf(string page, params string[] languages) =>
    [
        .. Block().Matches(File.ReadAllText(Repository.PathOf(page)))
            .Where(block => languages.Contains(block.Groups["language"].Value, StringComparer.OrdinalIgnoreCase))
            .Where(block => !block.Groups["file"].Success)
            .Select(block => block.Groups["code"].Value),
    ];

    /// <summary>The page without its blocks of code.</summary>
    public static string ProseOf(string page) => Block().Replace(File.ReadAllText(Repository.PathOf(page)), "");

    [GeneratedRegex(@"^ *```(?<language>\S*)(?<file> \w+\.\w+)?[^\n]*\n(?<code>.*?)^ *```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Block();
}
