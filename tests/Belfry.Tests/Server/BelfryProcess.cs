using System.Diagnostics;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Belfry.Tests.Server;

/// <summary>The real <c>belfry</c> executable, run in a folder of the test's own. Disposing kills it if it still runs.</summary>
internal sealed partial class BelfryProcess : IAsyncDisposable
{
    /// <summary>Only a failing test waits this long.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    private readonly Process _process;
    private readonly TaskCompletionSource<string> _banner = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Task<string> _output;
    private readonly Task<string> _error;

    private BelfryProcess(TemporaryFolder folder, string[] arguments, (string Name, string Value)[] variables)
    {
        var executable = Path.Combine(AppContext.BaseDirectory, OperatingSystem.IsWindows() ? "belfry.exe" : "belfry");

        // A test run started in the background of a script ignores SIGINT, and its children would inherit that.
        // Without SIGXFSZ, a limit on file sizes fails a write as a full disk does.
        var start = OperatingSystem.IsLinux()
            ? new ProcessStartInfo("env", ["--default-signal=INT", "--ignore-signal=XFSZ", .. folder.Launcher, executable, .. arguments])
            : new ProcessStartInfo(executable, arguments);
        start.WorkingDirectory = folder.Root;
        start.RedirectStandardOutput = true;
        start.RedirectStandardError = true;

        foreach (var name in start.Environment.Keys.Where(name => OwnVariable().IsMatch(name)).ToList())
        {
            start.Environment.Remove(name);
        }

        foreach (var (name, value) in variables)
        {
            start.Environment[name] = value;
        }

        _process = Process.Start(start)!;
        _output = ReadAsync(_process.StandardOutput);
        _error = ReadAsync(_process.StandardError);
    }

    public int Id => _process.Id;

    public string Banner { get; private set; } = "";

    /// <summary>The Bayeux URLs in the banner.</summary>
    public IReadOnlyList<Uri> Urls => [.. BayeuxUrl().Matches(Banner).Select(match => new Uri(match.Value))];

    public Uri Url => Urls[0];

    /// <summary>Runs <c>belfry serve</c> until it listens: on a free loopback port, unless the flags have <c>--urls</c>.</summary>
    public static async Task<BelfryProcess> ServeAsync(TemporaryFolder folder, string[]? flags = null, params (string Name, string Value)[] variables)
    {
        flags ??= [];
        string[] urls = flags.Contains("--urls") ? [] : ["--urls", "http://127.0.0.1:0"];
        var server = new BelfryProcess(folder, ["serve", .. urls, .. flags], variables);
        try
        {
            if (await Task.WhenAny(server._banner.Task, server._output).WaitAsync(Patience) != server._banner.Task)
            {
                Assert.Fail($"belfry ended before it listened: {await server.WaitForExitAsync()}");
            }

            server.Banner = await server._banner.Task;
            return server;
        }
        catch
        {
            await server.DisposeAsync();
            throw;
        }
    }

    /// <summary>Runs a command that is expected to end by itself.</summary>
    public static async Task<Outcome> RunAsync(TemporaryFolder folder, string[] arguments, params (string Name, string Value)[] variables)
    {
        await using var process = new BelfryProcess(folder, arguments, variables);
        return await process.WaitForExitAsync();
    }

    /// <param name="signal">A name such as <c>TERM</c> or <c>INT</c>.</param>
    public async Task SignalAsync(string signal)
    {
        // The shell's kill, since slim images have no /bin/kill.
        using var kill = Process.Start("sh", ["-c", "kill -s \"$0\" \"$1\"", signal, Id.ToString(CultureInfo.InvariantCulture)]);
        await kill.WaitForExitAsync().WaitAsync(Patience);
        Assert.Equal(0, kill.ExitCode);
    }

    /// <summary>As <c>kill -9</c> does, with no shell to start first.</summary>
    public void Kill() => _process.Kill();

    public async Task<Outcome> WaitForExitAsync()
    {
        await _process.WaitForExitAsync().WaitAsync(Patience);
        return new(_process.ExitCode, await _output, await _error);
    }

    public async ValueTask DisposeAsync()
    {
        _process.Kill();
        await WaitForExitAsync();
        _process.Dispose();
    }

    // With JSON logs the banner comes on standard error.
    private async Task<string> ReadAsync(StreamReader stream)
    {
        var output = new StringBuilder();
        while (await stream.ReadLineAsync() is { } line)
        {
            output.Append(line).Append('\n');
            if (line.StartsWith("  Open to ", StringComparison.Ordinal))
            {
                _banner.TrySetResult(output.ToString());
            }
        }

        return output.ToString();
    }

    [GeneratedRegex(@"(?<=^  Bayeux +)http\S+", RegexOptions.Multiline)]
    private static partial Regex BayeuxUrl();

    [GeneratedRegex("^BELFRY_|^OTEL_|^(DOTNET|ASPNETCORE)_ENVIRONMENT$", RegexOptions.IgnoreCase)]
    private static partial Regex OwnVariable();

    internal sealed record Outcome(int ExitCode, string Output, string Error);
}
