using System.Runtime.InteropServices;
using System.Text;

namespace Belfry.Sqlite;

/// <summary>What Linux knows of a file and .NET does not give.</summary>
/// <param name="Birth">When it was made, if the file system says. .NET's creation time is that of the last change, which a chown moves too.</param>
/// <param name="Device">Its file system. The number may differ after a reboot.</param>
/// <param name="User">Its owner.</param>
/// <param name="Group">Its group.</param>
internal sealed record FileFacts(string? Birth, ulong Device, uint User, uint Group)
{
    /// <summary>Null if there is no such file, and on other systems.</summary>
    public static FileFacts? Of(string path)
    {
        // From struct statx, which is the same on every architecture.
        const int WorkingFolder = -100, HasOwner = 0x18, HasBirth = 0x800, UserAt = 20, GroupAt = 24, BirthAt = 80, DeviceAt = 136;
        var status = new byte[256];
        try
        {
            if (!OperatingSystem.IsLinux() || Statx(WorkingFolder, Terminated(path), 0, HasOwner | HasBirth, status) != 0)
            {
                return null;
            }
        }
        catch (EntryPointNotFoundException)
        {
            return null;
        }

        var birth = $"{BitConverter.ToInt64(status, BirthAt)}.{BitConverter.ToUInt32(status, BirthAt + 8):D9}";
        return new(
            (BitConverter.ToInt32(status) & HasBirth) == 0 ? null : birth,
            BitConverter.ToUInt64(status, DeviceAt),
            BitConverter.ToUInt32(status, UserAt),
            BitConverter.ToUInt32(status, GroupAt));
    }

    /// <summary>Gives another file this one's owner and group. A link is not followed, and a file that is absent is no failure.</summary>
    /// <exception cref="IOException">It was refused.</exception>
    public void CopyOwnerTo(string path)
    {
        if (Path.Exists(path) && ChangeOwner(Terminated(path), User, Group) != 0)
        {
            throw new IOException($"{path} cannot be given to user {User}: {Marshal.GetLastPInvokeErrorMessage()}");
        }
    }

    private static byte[] Terminated(string path) => Encoding.UTF8.GetBytes(path + '\0');

    [DllImport("libc", EntryPoint = "statx")]
    private static extern int Statx(int folder, byte[] path, int flags, int wanted, [Out] byte[] status);

    [DllImport("libc", EntryPoint = "lchown", SetLastError = true)]
    private static extern int ChangeOwner(byte[] path, uint user, uint group);
}
