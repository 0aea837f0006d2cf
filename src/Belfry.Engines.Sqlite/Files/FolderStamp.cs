using System.Runtime.InteropServices;
using System.Text;

namespace Belfry.Sqlite;

/// <summary>
/// Shows that a folder is a copy. Its file names the folder's path and the moment at which that very file was made, which
/// no copy can keep. Each start and stop makes a new file, so that an old one is known even if it is copied over it in place.
/// </summary>
internal sealed class FolderStamp(DataFolder folder)
{
    private const string Name = "belfry.stamp", Draft = Name + ".new";
    private const string Version = "1";

    public enum Origin
    {
        /// <summary>Also where there is no stamp, or the file system does not say when a file was made.</summary>
        Original,
        CopiedFromElsewhere,
        CopiedBack,
    }

    private string Place => Secrets.Fingerprint(Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder.Root)));

    public Origin Read()
    {
        var path = folder.PathOf(Name);
        if (BirthOf(path) is not { } birth || File.ReadAllText(path).Split(' ', '\n') is not [Version, var noted, var place, ""] || noted == birth)
        {
            return Origin.Original;
        }

        return place == Place ? Origin.CopiedBack : Origin.CopiedFromElsewhere;
    }

    /// <summary>On a disk with no room for it, the folder goes without.</summary>
    public void Renew()
    {
        try
        {
            Remove();
            using var file = folder.Lock(Draft);
            if (BirthOf(file.Name) is { } birth)
            {
                file.Write(Encoding.ASCII.GetBytes($"{Version} {birth} {Place}\n"));
                File.Move(file.Name, folder.PathOf(Name));
                return;
            }

            file.Dispose();
            Remove();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
        }
    }

    public void Remove()
    {
        File.Delete(folder.PathOf(Name));
        File.Delete(folder.PathOf(Draft));
    }

    // On Linux, .NET's creation time is that of the last change, which a chown moves too.
    private static string? BirthOf(string path)
    {
        const int WorkingFolder = -100, Birth = 0x800, BirthAt = 80;
        var status = new byte[256];
        try
        {
            return OperatingSystem.IsLinux() && Statx(WorkingFolder, Encoding.UTF8.GetBytes(path + '\0'), 0, Birth, status) == 0
                && (BitConverter.ToInt32(status) & Birth) != 0
                ? $"{BitConverter.ToInt64(status, BirthAt)}.{BitConverter.ToUInt32(status, BirthAt + 8):D9}"
                : null;
        }
        catch (EntryPointNotFoundException)
        {
            return null;
        }
    }

    [DllImport("libc", EntryPoint = "statx")]
    private static extern int Statx(int folder, byte[] path, int flags, int wanted, [Out] byte[] status);
}
