namespace Belfry.Chat.Storage;

/// <summary>Where everything that outlives the process is kept. It holds keys, so a new one is for its owner only.</summary>
internal sealed class DataFolder(string path)
{
    private readonly DirectoryInfo _folder = OperatingSystem.IsWindows()
        ? Directory.CreateDirectory(path)
        : Directory.CreateDirectory(path, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);

    public string PathOf(string name) => Path.Combine(_folder.FullName, name);
}
