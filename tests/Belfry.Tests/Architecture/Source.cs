using System.Text.RegularExpressions;
using ArchUnitNET.Domain;
using ArchUnitNET.Loader;
using Belfry.Tests.Support;

namespace Belfry.Tests.Architecture;

/// <summary>The compiled server, with the folder of each type. Namespaces do not show that, since every public type is in one.</summary>
internal static partial class Source
{
    private static readonly string[] s_projects =
        ["Belfry.Primitives", "Belfry.Core", "Belfry.Transport", "Belfry.Engines.Sqlite", "Belfry.Engines.Redis", "Belfry.AspNetCore"];

    private static readonly Dictionary<string, string> s_files = (
        from project in s_projects
        from path in Directory.EnumerateFiles(Repository.PathOf($"src/{project}"), "*.cs", SearchOption.AllDirectories)
        let text = File.ReadAllText(path)
        from Match type in Declaration().Matches(text)
        let arity = type.Groups["arguments"].Success ? $"`{type.Groups["arguments"].Value.Count(',') + 1}" : ""
        select ($"{Namespace().Match(text).Groups[1]}.{type.Groups["name"]}{arity}", Path.GetRelativePath(Repository.PathOf("src"), path)))
        .ToDictionary();

    public static ArchUnitNET.Domain.Architecture Compiled { get; } =
        new ArchLoader().LoadAssemblies([.. s_projects.Select(System.Reflection.Assembly.Load)]).Build();

    /// <summary>The types at or below these paths, which start with a project.</summary>
    public static IType[] In(params string[] paths)
    {
        IType[] types = [.. Compiled.Types.Where(type => PathOf(type) is { } file && paths.Any(path => file == path || file.StartsWith(path + '/', StringComparison.Ordinal)))];
        Assert.NotEmpty(types);
        return types;
    }

    /// <summary>The folders and source files directly in a folder.</summary>
    public static string[] Entries(string folder) =>
    [
        .. s_files.Values.Where(file => file.StartsWith(folder + '/', StringComparison.Ordinal))
            .Select(file => file[(folder.Length + 1)..].Split('/')[0]).Distinct().Order(StringComparer.Ordinal),
    ];

    public static string? PathOf(IType type) => s_files.GetValueOrDefault(type.FullName.Split('+')[0]);

    [GeneratedRegex(@"^namespace ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex Namespace();

    [GeneratedRegex(@"^(public|internal) [a-z ]*?(class|struct|record|interface|enum|delegate \w+) (?<name>[A-Z]\w*)(<(?<arguments>[^>]+)>)?", RegexOptions.Multiline)]
    private static partial Regex Declaration();
}
