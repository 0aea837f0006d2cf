namespace Belfry.Sqlite;

/// <summary>The folder that a server keeps its files in. What it makes there is for the owner alone, since some of it is secret.</summary>
internal sealed class DataFolder(string root)
{
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    public string Root => root;

    public string DatabasePath => PathOf("belfry.db");

    public string LogPath => DatabasePath + "-wal";

    public bool HasDatabase => Path.Exists(DatabasePath) || Path.Exists(LogPath);

    /// <summary>Whether opening a file failed because another handle has it locked. The numbers are Linux's, macOS's and Windows's.</summary>
    public static bool IsLocked(IOException error) =>
        error.HResult == (OperatingSystem.IsLinux() ? 11 : OperatingSystem.IsWindows() ? -2147024864 : 35);

    public string PathOf(string name) => Path.Combine(root, name);

    public void Create() => _ = OperatingSystem.IsWindows()
        ? Directory.CreateDirectory(root)
        : Directory.CreateDirectory(root, OwnerOnly | UnixFileMode.UserExecute);

    /// <summary>Opens a file of the folder, making either if need be. It is locked until it is closed or the process ends.</summary>
    public FileStream Lock(string name)
    {
        Create();
        var options =
            new FileStreamOptions { Mode = FileMode.OpenOrCreate, Access = FileAccess.ReadWrite, Share = FileShare.None, BufferSize = 0 };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = OwnerOnly;
        }

        return new FileStream(PathOf(name), options);
    }
}
