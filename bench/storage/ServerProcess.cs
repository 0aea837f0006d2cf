using System.Diagnostics;

namespace Belfry.Bench;

/// <summary>The real executable on a free loopback port. Disposing kills it.</summary>
internal sealed class ServerProcess(Process process) : IDisposable
{
    /// <summary>Where it speaks Bayeux.</summary>
    public Uri Url { get; private set; } = null!;

    public string Usage
    {
        get
        {
            process.Refresh();
            return $"{process.TotalProcessorTime.TotalSeconds:F1} s of CPU and at most {process.PeakWorkingSet64 >> 20} MB";
        }
    }

    public static async Task<ServerProcess> StartAsync(FileInfo executable, Scratch folder, CancellationToken stop)
    {
        var start = new ProcessStartInfo(executable.FullName, ["serve", "--urls", "http://127.0.0.1:0", "--data", folder.Root])
        {
            WorkingDirectory = folder.Root,
            RedirectStandardOutput = true,
        };
        var process = Process.Start(start)!;
        var server = new ServerProcess(process);
        try
        {
            while (await process.StandardOutput.ReadLineAsync(stop) is { } line)
            {
                if (line.Split(' ', StringSplitOptions.RemoveEmptyEntries) is ["Bayeux", var url, ..])
                {
                    server.Url = new Uri(url);
                    return server;
                }
            }

            throw new InvalidOperationException("The server ended before it listened.");
        }
        catch
        {
            server.Dispose();
            throw;
        }
    }

    public void Dispose()
    {
        process.Kill();
        process.WaitForExit();
        process.Dispose();
    }
}
