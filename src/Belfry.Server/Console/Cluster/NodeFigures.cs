using System.Diagnostics;
using Belfry.Sessions;
using Belfry.Telemetry;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Hosting.Server.Features;

namespace Belfry.Server.WebConsole;

/// <summary>One node at one instant. The page makes rates from two of these, so the server samples nothing and keeps nothing.</summary>
/// <param name="Id">The node's name.</param>
/// <param name="Host">Its machine's name.</param>
/// <param name="Urls">Where it listens.</param>
/// <param name="Version">Of Belfry.</param>
/// <param name="IsStopping">Whether it is sending its clients away.</param>
/// <param name="Uptime">In seconds.</param>
/// <param name="Clock">Seconds on a clock of its own that is never set, to divide by.</param>
/// <param name="Connections">Now.</param>
/// <param name="MessagesIn">Since its start.</param>
/// <param name="MessagesOut">Since its start.</param>
/// <param name="SlowClients">Those that it has ended since its start.</param>
/// <param name="Memory">Resident bytes.</param>
/// <param name="Cpu">Seconds used since its start.</param>
internal sealed record NodeFigures(
    string Id, string Host, string[] Urls, string Version, bool IsStopping, double Uptime, double Clock,
    long Connections, long MessagesIn, long MessagesOut, long SlowClients, long Memory, double Cpu)
{
    public static NodeFigures Measure(IServiceProvider services, string id)
    {
        var (state, totals) = (services.GetRequiredService<NodeState>(), services.GetRequiredService<Totals>());
        using var process = Process.GetCurrentProcess();
        return new(
            id,
            Environment.MachineName,
            [.. services.GetRequiredService<IServer>().Features.Get<IServerAddressesFeature>()?.Addresses ?? []],
            BelfryVersion.Text,
            state.IsDraining || state.IsStopping,
            Math.Max(0, (DateTime.UtcNow - process.StartTime.ToUniversalTime()).TotalSeconds),
            Stopwatch.GetElapsedTime(0).TotalSeconds,
            totals.Connections,
            totals.MessagesIn.Value,
            totals.MessagesOut.Value,
            totals.SlowClientsEnded,
            Environment.WorkingSet,
            Environment.CpuUsage.TotalTime.TotalSeconds);
    }
}
