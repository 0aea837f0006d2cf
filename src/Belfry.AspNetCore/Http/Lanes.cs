using Belfry.Sessions;
using Belfry.Telemetry;
using Belfry.Transport.Native;
using Microsoft.Extensions.Options;

namespace Belfry.Http;

/// <summary>A lane for each event loop, and as many on the thread pool for connections that Kestrel carries.</summary>
internal sealed class Lanes(IOptions<BelfryOptions> options, Totals totals)
{
    private readonly Lane?[] _onLoops = new Lane?[options.Value.EventLoops];
    private readonly Lane[] _onThreadPool =
    [
        .. Enumerable.Range(0, options.Value.EventLoops)
            .Select(_ => new Lane(static lane => ThreadPool.UnsafeQueueUserWorkItem(lane, preferLocal: false), options.Value.Limits, totals)),
    ];

    private uint _dealt;

    /// <param name="loop">The loop that carries the connection, and that is calling; or null.</param>
    public Lane For(EventLoop? loop) => loop is null
        ? _onThreadPool[Interlocked.Increment(ref _dealt) % _onThreadPool.Length]
        : _onLoops[loop.Index] ??= new Lane(loop.Post, options.Value.Limits, totals);
}
