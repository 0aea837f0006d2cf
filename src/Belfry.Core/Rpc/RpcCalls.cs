using System.Diagnostics;
using Belfry.Access;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Belfry.Rpc;

/// <summary>Takes calls from the doors, and sees each through its checks and its method to an answer.</summary>
internal sealed partial class RpcCalls(Broker broker, IServiceScopeFactory scopes, ILogger<RpcCalls> logger) : IBrokerService
{
    private static readonly TimeSpan s_longestDrain = TimeSpan.FromSeconds(1);

    public CallWatchdog Watchdog => LazyInitializer.EnsureInitialized(ref field);

    public static Refusal Failed(RpcMethod method) => method.Refuse(500, "The method failed");

    /// <summary>Queues the call, or answers it with a refusal. It suits an event loop.</summary>
    public void Start(RpcCall call)
    {
        var (method, who) = (call.Method, call.Who);
        var session = who.Session!;
        (call.Scopes, call.Deadline) = (scopes, broker.Clock.After(method.Timeout ?? broker.Options.Rpc.Timeout));
        var refusal = broker.IsStopping ? Refusal.Stopping
            : !broker.Access.MayCall(who, method.Allow, method.Channel) ? method.Deny(who.Identity)
            : (session.Calls ?? session.BeginCalls(this)).Add(call);
        if (refusal is not null)
        {
            call.Answer(new RpcOutcome(refusal));
        }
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
                outcome = call.IsAnswered ? default
                    : method.Policy is { } policy && !await policy(call) ? new(method.Deny(call.Who.Identity))
                    : method.Schema?.Check(call.Data) is { } misfit ? new(misfit with { Subject = method.Name })
                    : call.IsAnswered ? default
                    : await method.InvokeAsync(call);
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

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    /// <summary>Lets short calls finish. The others are cancelled as their sessions end, in time for the clients to be told.</summary>
    public Task DrainAsync() => Task
        .WhenAll(broker.Sessions.Select(session => session.Calls?.WhenIdleAsync()).OfType<Task>())
        .WaitAsync(TimeSpan.FromTicks(Math.Min(s_longestDrain.Ticks, broker.Options.ShutdownTimeout.Ticks / 2)), broker.Time);

    public Task StopAsync(CancellationToken giveUp) => Task.CompletedTask;

    [LoggerMessage(LogLevel.Error, "The method {Method} failed.")]
    private partial void LogFailed(Exception error, string method);
}
