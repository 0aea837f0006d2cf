namespace Belfry.Tests.Server;

/// <summary>An empty folder that goes when the test ends.</summary>
internal sealed class TemporaryFolder : IDisposable
{
    public string Root { get; } = Directory.CreateTempSubdirectory("belfry-test-").FullName;

    /// <summary>A command that <see cref="BelfryProcess"/> puts before the executable.</summary>
    public string[] Launcher { get; set; } = [];

    public string PathOf(string name) => Path.GetFullPath(name, Root);

    public void Write(string name, string text) => Write(name, System.Text.Encoding.UTF8.GetBytes(text));

    public void Write(string name, byte[] bytes)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(PathOf(name))!);
        File.WriteAllBytes(PathOf(name), bytes);
    }

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
