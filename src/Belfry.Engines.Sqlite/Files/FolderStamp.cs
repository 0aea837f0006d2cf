using System.Text;

namespace Belfry.Sqlite;

/// <summary>
/// Shows that a folder is a copy. Its file names the folder's place and the moment at which that very file was made, which
/// no copy can keep. Each start and stop makes a new file, so that an old one is known even if it is copied over it in place.
/// </summary>
internal sealed class FolderStamp(DataFolder folder)
{
    private const string Name = "belfry.stamp", Draft = Name + ".new";
    private const string Version = "1";
    private const string MachineId = "/etc/machine-id";

    public enum Origin
    {
        /// <summary>Also where there is no stamp, or the file system does not say when a file was made.</summary>
        Original,
        CopiedFromElsewhere,
        CopiedBack,
    }

    public Origin Read()
    {
        var path = folder.PathOf(Name);
        if (BirthOf(path) is not { } birth || File.ReadAllText(path).Split(' ', '\n') is not [Version, var noted, var place, ""] || noted == birth)
        {
            return Origin.Original;
        }

        return place == FindPlace() ? Origin.CopiedBack : Origin.CopiedFromElsewhere;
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
                file.Write(Encoding.ASCII.GetBytes($"{Version} {birth} {FindPlace()}\n"));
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

    private static string? BirthOf(string path) => FileFacts.Of(path)?.Birth;

    // A move to another machine or disk often keeps the path, and loses nothing. So the place includes the machine, and
    // the directory that a copy would be put back into: the parent, or the folder itself if it is a mounted volume.
    private string FindPlace()
    {
        var path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder.Root));
        var (own, parent) = (FileFacts.Of(path), FileFacts.Of($"{path}/.."));
        var machine = File.Exists(MachineId) ? File.ReadAllText(MachineId) : "";
        return Secrets.Fingerprint($"{machine} {(own?.Device == parent?.Device ? parent : own)?.Birth} {path}");
    }
}
