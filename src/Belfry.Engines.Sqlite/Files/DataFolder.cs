namespace Belfry.Sqlite;

/// <summary>The folder that a server keeps its files in. What it makes there is for the owner alone, since some of it is secret.</summary>
internal sealed class DataFolder(string root)
{
    public const string KeyFile = "api-key";

    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private static readonly string[] s_names = ["belfry.db", "belfry.lock", "belfry.running", "belfry.stamp", KeyFile];

    public string Root => root;

    public string DatabasePath => PathOf("belfry.db");

    /// <summary>The API key that the executable made.</summary>
    public string KeyPath => PathOf(KeyFile);

    public string LogPath => DatabasePath + "-wal";

    public string LogIndexPath => DatabasePath + "-shm";

    /// <summary>What this user may still write. A file system that gives no size counts as endless.</summary>
    public long FreeBytes => new DriveInfo(Path.GetFullPath(root)) is { TotalSize: > 0 } disk ? disk.AvailableFreeSpace : long.MaxValue / 2;

    public bool HasDatabase => Path.Exists(DatabasePath) || Path.Exists(LogPath);

    /// <summary>Whether opening a file failed because another handle has it locked. The numbers are Linux's, macOS's and Windows's.</summary>
    public static bool IsLocked(IOException error) =>
        error.HResult == (OperatingSystem.IsLinux() ? 11 : OperatingSystem.IsWindows() ? -2147024864 : 35);

    /// <summary>0 if there is no such file.</summary>
    public static long SizeOf(string path) => new FileInfo(path) is { Exists: true } file ? file.Length : 0;

    /// <summary>Makes a file, which must not exist, for its owner alone.</summary>
    public static FileStream CreatePrivate(string path) => OpenPrivate(path, FileMode.CreateNew, FileShare.None);

    public static FileStream OpenPrivate(string path, FileMode mode, FileShare share)
    {
        var options = new FileStreamOptions { Mode = mode, Access = FileAccess.ReadWrite, Share = share, BufferSize = 0 };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = OwnerOnly;
        }

        return new FileStream(path, options);
    }

    /// <summary>Whether a full path is that of one of the folder's own files, present or not.</summary>
    public bool Owns(string path) => s_names.Any(name => path.StartsWith(Path.GetFullPath(PathOf(name)), StringComparison.Ordinal));

    /// <summary>For a process that runs as root: a file of the user that the folder is for, unless that is root too.</summary>
    public FileFacts? FindOtherOwner() => Environment.IsPrivilegedProcess
        ? ((string[])[DatabasePath, KeyPath, root]).Select(FileFacts.Of).FirstOrDefault(file => file is { User: not 0 })
        : null;

    /// <summary>Gives the folder's own files to the owner of that one.</summary>
    public void HandOver(FileFacts owner)
    {
        foreach (var path in Directory.GetFiles(Path.GetFullPath(root)).Where(Owns))
        {
            owner.CopyOwnerTo(path);
        }
    }

    public string PathOf(string name) => Path.Combine(root, name);

    public void Create() => _ = OperatingSystem.IsWindows()
        ? Directory.CreateDirectory(root)
        : Directory.CreateDirectory(root, OwnerOnly | UnixFileMode.UserExecute);

    /// <summary>Opens a file of the folder, making either if need be. It is locked until it is closed or the process ends.</summary>
    public FileStream Lock(string name)
    {
        Create();
        return OpenPrivate(PathOf(name), FileMode.OpenOrCreate, FileShare.None);
    }
}
