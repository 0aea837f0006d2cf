using System.Diagnostics;
using Belfry.Access;
using Belfry.Authorizing;
using Belfry.Engines;
using Belfry.Hooks;
using Belfry.Sessions;
using Belfry.Telemetry;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Belfry.Rpc;

/// <summary>Takes calls from the doors, and sees each through its checks and its method to an answer.</summary>
internal sealed partial class RpcCalls(
    IOptions<BelfryOptions> options, NodeState state, SessionRegistry sessions, AccessPolicy access, HookPipeline hooks, AlarmClock clock, TimeProvider time,
    Totals totals, Timings timings, IServiceProvider services, ILogger<RpcCalls> logger, IOrderLog? orders = null) : IBrokerService
{
    private static readonly TimeSpan s_longestDrain = TimeSpan.FromSeconds(1);

    public CallWatchdog Watchdog => LazyInitializer.EnsureInitialized(ref field);

    // Found at the first call, so that a server which gets none loads none of it.
    public RpcMethods Methods => field ??= services.GetRequiredService<RpcMethods>();

    public static Refusal Failed(RpcMethod method) => method.Refuse(500, "The method failed");

    /// <summary>Queues the call, or answers it with a refusal. It suits an event loop.</summary>
    public void Start(Session session, RpcCall call)
    {
        call.Owner = this;
        call.Began = timings.Calls.Begin();
        call.Deadline = clock.After(call.Method.Timeout ?? options.Value.Rpc.Timeout);
        if (Enqueue(session, call) is { } refusal)
        {
            call.Answer(new RpcOutcome(refusal));
        }
    }

    public IServiceScope CreateScope() => services.CreateScope();

    public void Count(RpcCall call, in RpcOutcome outcome)
    {
        totals.Calls.Add(call.Method.Label, outcome.Refusal?.Cause ?? Totals.Ok);
        timings.Calls.End(call.Began, call.Method.Label);
    }

    /// <summary>Runs users' code, so it is for the hook threads. It never fails.</summary>
    public async Task RunAsync(RpcCall call, SessionCalls owner)
    {
        var method = call.Method;
        if (call.Span is { IsStopped: false } span)
        {
            Activity.Current = span;
        }

        RpcOutcome outcome;
        try
        {
            try
            {
                if (call.OrdersCheck is { } check && await check is { } refusal)
                {
                    outcome = new(refusal);
                }
                else if (!call.IsAnswered && method.Policy is { } policy && !await policy(call))
                {
                    outcome = new(method.Deny(call.Who.Identity));
                }
                else if (!call.IsAnswered && method.Schema?.Check(call.Data) is { } misfit)
                {
                    outcome = new(misfit with { Subject = method.Name });
                }
                else
                {
                    // Its deadline may have passed while it waited, or during the checks.
                    outcome = call.IsAnswered ? default : await method.InvokeAsync(call);
                }
            }
            finally
            {
                await call.DisposeScopeAsync();
            }
        }
        catch (Exception error)
        {
            outcome = new(Failed(method));
            if (error is not OperationCanceledException || !call.IsAnswered)
            {
                LogFailed(error, method.Name);
            }
        }

        owner.Finish(call, outcome);
    }

    /// <summary>Lets short calls finish. The others are cancelled as their sessions end, in time for the clients to be told.</summary>
    public Task DrainAsync() => Task
        .WhenAll(sessions.Sessions.Select(session => session.Attached<SessionCalls>()?.WhenIdleAsync()).OfType<Task>())
        .WaitAsync(TimeSpan.FromTicks(Math.Min(s_longestDrain.Ticks, options.Value.ShutdownTimeout.Ticks / 2)), time);

    private Refusal? Enqueue(Session session, RpcCall call)
    {
        if (state.IsStopping)
        {
            return Refusal.Stopping;
        }

        if (!access.MayCall(call.Who, call.Method.Allow, call.Method.Channel))
        {
            return call.Method.Deny(call.Who.Identity);
        }

        // In touch with the cluster this is the runtime's cached task, so it allocates nothing.
        call.OrdersCheck = orders is null ? null : MissedOrders.CheckAsync(orders, session).AsTask();
        var calls = session.Attached<SessionCalls>() ?? session.Attach(new SessionCalls(session, this, options.Value.Limits, clock, hooks.Threads));
        return calls.Add(call);
    }

    [LoggerMessage(LogLevel.Error, "The method {Method} failed.")]
    private partial void LogFailed(Exception error, string method);
}
