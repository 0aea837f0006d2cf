using System.Diagnostics;
using Belfry.Tests.Support;

namespace Belfry.Tests.Client;

/// <summary>A program that a test talks to. Disposing kills it and its own children.</summary>
internal sealed class ChildProcess(string program, params string[] arguments) : IDisposable
{
    public Process Process { get; } = Process.Start(new ProcessStartInfo(program, arguments)
    {
        WorkingDirectory = Repository.Root,
        RedirectStandardInput = true,
        RedirectStandardOutput = true,
    })!;

    public async Task<string> ReadLineAsync() =>
        await Process.StandardOutput.ReadLineAsync().InTime() ?? throw new InvalidOperationException($"{program} has ended.");

    public void Dispose()
    {
        Process.Kill(entireProcessTree: true);
        Process.WaitForExit();
        Process.Dispose();
    }
}
