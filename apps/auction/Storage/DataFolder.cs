using System.Security.Cryptography;

namespace Auction.Storage;

/// <summary>The folder that holds all that must outlast the process. Only its owner may read it.</summary>
public sealed class DataFolder(string path)
{
    private readonly DirectoryInfo _folder = OperatingSystem.IsWindows()
        ? Directory.CreateDirectory(path)
        : Directory.CreateDirectory(path, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);

    public string PathOf(string name) => Path.Combine(_folder.FullName, name);

    /// <summary>Reads a secret, which is made the first time.</summary>
    public string Secret(string name)
    {
        var file = new FileInfo(PathOf(name));
        if (file is not { Exists: true, Length: > 0 })
        {
            File.WriteAllText(file.FullName, RandomNumberGenerator.GetHexString(32, lowercase: true));
            if (!OperatingSystem.IsWindows())
            {
                File.SetUnixFileMode(file.FullName, UnixFileMode.UserRead | UnixFileMode.UserWrite);
            }
        }

        return File.ReadAllText(file.FullName).Trim();
    }
}
