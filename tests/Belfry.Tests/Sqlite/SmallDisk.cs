using System.Diagnostics;
using Belfry.Tests.Server;
using Belfry.Tests.Support;

namespace Belfry.Tests.Sqlite;

/// <summary>
/// A real tmpfs as a folder's <c>belfry-data</c>. It is mounted in a user namespace, which needs no root and goes with its
/// process, and the executable is run in there.
/// </summary>
internal sealed class SmallDisk : IDisposable
{
    private readonly Process _holder;

    private SmallDisk(Process holder, string mount) => (_holder, Root) = (holder, $"/proc/{holder.Id}/root{mount}");

    /// <summary>The way to it from outside the namespace.</summary>
    public string Root { get; }

    public static async Task<SmallDisk> MountAsync(TemporaryFolder folder, int megabytes)
    {
        var mount = Directory.CreateDirectory(folder.PathOf("belfry-data")).FullName;
        var script = $"mount -t tmpfs -o size={megabytes}m small \"$0\" && echo mounted && exec cat";
        var holder = Process.Start(new ProcessStartInfo("unshare", ["--map-root-user", "--mount", "sh", "-c", script, mount])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        if (await holder.StandardOutput.ReadLineAsync().InTime() != "mounted")
        {
            Assert.Fail($"This test needs user namespaces, to mount a small disk: {await holder.StandardError.ReadToEndAsync().InTime()}");
        }

        folder.Launcher = ["nsenter", $"--target={holder.Id}", "--user", "--mount", "--preserve-credentials", "env", $"--chdir={folder.Root}"];
        return new(holder, mount);
    }

    /// <summary>Takes all the room that is left, as another program would.</summary>
    public void Fill()
    {
        using var filler = new FileStream(Path.Combine(Root, "filler"), FileMode.Append, FileAccess.Write, FileShare.Read, bufferSize: 0);
        var page = new byte[4096];
        Assert.Throws<IOException>(void () =>
        {
            while (true)
            {
                filler.Write(page);
            }
        });
    }

    public void Dispose()
    {
        _holder.Kill();
        _holder.Dispose();
    }
}
