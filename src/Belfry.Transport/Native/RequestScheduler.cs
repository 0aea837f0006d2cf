using System.IO.Pipelines;

namespace Belfry.Transport.Native;

/// <summary>Where Kestrel goes on when more of a connection's input has come: on the thread pool, unless the host says otherwise.</summary>
internal sealed class RequestScheduler(EventLoop loop) : PipeScheduler
{
    private volatile bool _usesLoop;

    /// <summary>
    /// Whether it goes on on the connection's own loop, which saves waking two threads for each request. Only a host that
    /// knows all of its middleware may set this, and it must move to the pool any request that could block or take long.
    /// </summary>
    public bool UsesLoop { get => _usesLoop; set => _usesLoop = value; }

    public override void Schedule(Action<object?> action, object? state) => (_usesLoop ? loop : ThreadPool).Schedule(action, state);
}
