using Belfry.Telemetry;
using Microsoft.Extensions.Options;

namespace Belfry.Hooks;

/// <summary>One hook that the host added.</summary>
internal sealed record HookRegistration(bool IsIncoming, Hook Hook);

/// <summary>Runs the host's hooks in the order added, on threads of their own. It never throws.</summary>
internal sealed partial class HookPipeline(
    IEnumerable<HookRegistration> registered, IServiceProvider services, IOptions<BelfryOptions> options, RuleSet rules, Totals totals,
    Timings timings, ILogger<HookPipeline> logger)
    : IDisposable
{
    // Outgoing hooks run for every delivery, which is too often to call a listener.
    private const int OutgoingTimedEvery = 64;

    [ThreadStatic]
    private static uint t_outgoingRuns;

    private readonly Hook[] _incoming = [.. registered.Where(entry => entry.IsIncoming).Select(entry => entry.Hook)];
    private readonly Hook[] _outgoing = [.. registered.Where(entry => !entry.IsIncoming).Select(entry => entry.Hook)];
    private readonly CancellationTokenSource _stopped = new();

    // Names have not been checked yet, so one may be as long as a message.
    private readonly Func<string, string> _canonical = name => name.Length > options.Value.Limits.MaxChannelBytes ? name : rules.Spellings.Canonical(name);

    public HookThreads Threads { get; } = new();

    public bool HasIncoming => _incoming.Length > 0;

    public bool HasOutgoing => _outgoing.Length > 0;

    public Task RunIncomingAsync(HookContext context) => RunAsync(_incoming, Totals.Incoming, context);

    public Task RunOutgoingAsync(HookContext context) => RunAsync(_outgoing, Totals.Outgoing, context);

    /// <summary>Tells hooks that are still running that nobody waits for them any more.</summary>
    public void Cancel() => _ = _stopped.CancelAsync();

    public void Dispose() => Cancel();

    private async Task RunAsync(Hook[] hooks, string direction, HookContext context)
    {
        await Threads;
        context.Services = services;
        context.CancellationToken = _stopped.Token;
        using var span = Tracing.StartStep("belfry.hooks")?.SetTag("belfry.direction", direction);
        var began = hooks == _incoming || t_outgoingRuns++ % OutgoingTimedEvery == 0 ? timings.Hooks.Begin() : 0;
        try
        {
            context.ShowNamesAs(_canonical);
            foreach (var hook in hooks)
            {
                await hook(context);
                if (context.IsDropped)
                {
                    return;
                }
            }

            context.Seal();
        }
        catch (Exception error)
        {
            context.HasFailed = true;
            if (!_stopped.IsCancellationRequested)
            {
                totals.HookFailures.Add(direction);
                span?.Fail(RefusalCause.Failed);
                LogFailed(error);
            }
        }
        finally
        {
            timings.Hooks.End(began, direction);
        }
    }

    [LoggerMessage(LogLevel.Error, "A hook failed, and with it the one message that it was given.")]
    private partial void LogFailed(Exception error);
}
