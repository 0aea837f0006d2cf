namespace Belfry.Tests.Support;

/// <summary>The checkout that the tests were built in.</summary>
internal static class Repository
{
    public static string Root { get; } = Find(new DirectoryInfo(AppContext.BaseDirectory));

    public static string PathOf(string name) => Path.GetFullPath(name, Root);

    private static string Find(DirectoryInfo? folder) =>
        folder is null ? throw new InvalidOperationException("The tests must run inside the repository.")
        : File.Exists(Path.Combine(folder.FullName, "Belfry.slnx")) ? folder.FullName
        : Find(folder.Parent);
}
