using Belfry.Sessions;
using Belfry.Transport.Native;

namespace Belfry.Http;

/// <summary>A lane for each event loop, and as many on the thread pool for connections that Kestrel carries.</summary>
internal sealed class Lanes(Broker broker)
{
    private readonly Lane?[] _onLoops = new Lane?[broker.Options.EventLoops];
    private readonly Lane[] _onThreadPool =
    [
        .. Enumerable.Range(0, broker.Options.EventLoops)
            .Select(_ => broker.CreateLane(static lane => ThreadPool.UnsafeQueueUserWorkItem(lane, preferLocal: false))),
    ];

    private uint _dealt;

    /// <param name="loop">The loop that carries the connection, and that is calling; or null.</param>
    public Lane For(EventLoop? loop) => loop is null
        ? _onThreadPool[Interlocked.Increment(ref _dealt) % _onThreadPool.Length]
        : _onLoops[loop.Index] ??= broker.CreateLane(loop.Post);
}
