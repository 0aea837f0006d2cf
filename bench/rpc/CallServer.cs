using System.CommandLine;
using System.Diagnostics;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.SignalR;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Bench;

internal sealed record Sum(int A, int B);

/// <summary>This program again, serving one method on a free loopback port. It ends when its input does, and so with its parent.</summary>
internal sealed class CallServer(Process process, Uri url) : IDisposable
{
    private const string Name = "rpc-server";

    public Uri Url => url;

    public static Command Create()
    {
        var hub = new Argument<int?>("hub-calls-at-once") { Arity = ArgumentArity.ZeroOrOne };
        var command = new Command(Name) { hub };
        command.Hidden = true;
        command.SetAction((parsed, _) => ServeAsync(parsed.GetValue(hub)));
        return command;
    }

    /// <param name="hubCallsAtOnce">Null for Belfry; for SignalR, how many of a client's calls it runs at once.</param>
    public static async Task<CallServer> StartAsync(int? hubCallsAtOnce)
    {
        var executable = Path.Combine(AppContext.BaseDirectory, "Belfry.Bench.Rpc");
        var process = Process.Start(
            new ProcessStartInfo(executable, $"{Name} {hubCallsAtOnce}") { RedirectStandardInput = true, RedirectStandardOutput = true })!;
        var url = await process.StandardOutput.ReadLineAsync().WaitAsync(TimeSpan.FromSeconds(60));
        return new(process, new Uri(url ?? throw new InvalidOperationException("The server ended before it listened.")));
    }

    public void Dispose()
    {
        process.Kill();
        process.Dispose();
    }

    private static async Task ServeAsync(int? hubCallsAtOnce)
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        builder.Services.AddRouting();
        _ = hubCallsAtOnce is { } most
            ? builder.Services.AddSignalR(hubs => hubs.MaximumParallelInvocationsPerClient = most).Services
            : builder.Services.AddBelfry().OpenToThisMachine().Services;
        await using var app = builder.Build();
        if (hubCallsAtOnce is null)
        {
            app.MapBelfry();
            app.MapRpc("add", (Sum sum) => sum.A + sum.B);
        }
        else
        {
            app.MapHub<SumHub>("/hub");
        }

        await app.StartAsync();
        Console.WriteLine(app.Urls.Single());

        // On a thread of its own, so that the pool has all of its threads for the calls.
        await Task.Factory.StartNew(Console.In.ReadToEnd, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    private sealed class SumHub : Hub
    {
#pragma warning disable CA1822 // SignalR calls instance methods only.
        public int Add(Sum sum) => sum.A + sum.B;
#pragma warning restore CA1822
    }
}
