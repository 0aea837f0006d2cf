using System.Diagnostics;
using System.Security.Claims;
using Belfry.Telemetry;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Rpc;

/// <summary>
/// One call, which is answered exactly once. A door derives from it to send the answer. Its scope, token and principal are
/// made only if something asks for them.
/// </summary>
/// <param name="method">What is called.</param>
/// <param name="who">The caller, who has a session.</param>
/// <param name="data">The parameters, as JSON.</param>
internal abstract class RpcCall(RpcMethod method, Requester who, byte[] data)
{
    private CancellationTokenSource? _cancellation;
    private IServiceScope? _scope;
    private bool _answered;

    public RpcMethod Method => method;

    public Requester Who => who;

    public byte[] Data => data;

    /// <summary>The span of the request that made it. It lasts until the answer.</summary>
    public Activity? Span { get; } = Tracing.TakeOver()?.SetTag("rpc.method", method.Label);

    /// <summary>Set as it starts, with <see cref="Began"/> and <see cref="Deadline"/>.</summary>
    public RpcCalls Owner { private get; set; } = null!;

    public long Began { get; set; }

    /// <summary>Counts up within its session. Set before it is put in a set.</summary>
    public int Number { private get; set; }

    /// <summary>On the <see cref="AlarmClock"/>.</summary>
    public long Deadline { get; set; }

    /// <summary>In a cluster: whether an order that this node had missed forbids it. Neither it nor a later call starts before that is known.</summary>
    public Task<Refusal?>? OrdersCheck { get; set; }

    /// <summary>Whether the checks and the binding are behind it, and the method's own code has begun.</summary>
    public bool HasBegun { get; set; }

    public bool IsAnswered => Volatile.Read(ref _answered);

    public RpcContext Context => field ??= new RpcContext(this);

    public ClaimsPrincipal User => field ??= Principals.Of(who.Identity);

    public IServiceProvider Services => (_scope ?? LazyInitializer.EnsureInitialized(ref _scope, Owner.CreateScope)).ServiceProvider;

    public CancellationToken CancellationToken => LazyInitializer.EnsureInitialized(ref _cancellation, static () => new()).Token;

    public void Answer(in RpcOutcome outcome)
    {
        if (!Interlocked.Exchange(ref _answered, true))
        {
            Record(outcome);
            OnAnswered(outcome);
        }
    }

    /// <summary>Answers in the method's place, and tells it to stop. None of the token's callbacks runs on this thread.</summary>
    public void Abandon(Refusal refusal)
    {
        Answer(new RpcOutcome(refusal));
        _ = Interlocked.Exchange(ref _cancellation, CancelledSource.Instance)?.CancelAsync();
    }

    // The default one is made by a call into the runtime, which costs as much as a short method.
    public sealed override int GetHashCode() => Number;

    public ValueTask DisposeScopeAsync() => _scope is null ? default : new AsyncServiceScope(_scope).DisposeAsync();

    /// <summary>If an event loop brought this call, runs the work there, between that loop's reads and its sends; else now.</summary>
    public virtual void OnItsLoop(Action<object?> work, object state) => work(state);

    /// <summary>Called on any thread, event loops included: it must only queue the reply.</summary>
    protected abstract void OnAnswered(in RpcOutcome outcome);

    private void Record(in RpcOutcome outcome)
    {
        Owner.Count(this, outcome);
        if (Span is not null)
        {
            // Stopping a span makes its parent current, and this may be the thread of a deadline or of another request.
            var current = Activity.Current;
            Span.Outcome(outcome.Refusal);
            Span.Stop();
            Activity.Current = current == Span ? null : current;
        }
    }
}
