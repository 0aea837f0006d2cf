using System.Collections.Concurrent;
using System.Threading.Channels;
using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>All that Redis pushes to this node, handled one at a time in the order in which Redis sent it.</summary>
internal sealed partial class PubSubReader(RedisLink link, CatchUpGate gate, ILogger<PubSubReader> logger) : IDisposable
{
    // A node that cannot keep up sheds here, as Redis itself would, and fills the hole from history.
    private const long MostBytes = 256 * 1024 * 1024;

    private readonly Channel<Item> _items = Channel.CreateUnbounded<Item>(new() { SingleReader = true });
    private readonly ConcurrentDictionary<ChannelMessageQueue, bool> _queues = new();
    private long _bytes;
    private long _nextWarning;
    private bool _isShedding;
    private int _sheddings;
    private int _breaksNoted;
    private long _heardAt = Environment.TickCount64;

    public delegate ValueTask Handler(RedisChannel channel, byte[] content);

    /// <summary>When Redis last pushed anything, however far behind the handling is.</summary>
    public long HeardAt => Volatile.Read(ref _heardAt);

    /// <summary>
    /// What to do after messages may have been lost on their way here. Each runs in its turn, ahead of the first thing that
    /// arrives or is read back afterwards. Add them before the start.
    /// </summary>
    public List<Func<Task>> AfterBreak { get; } = [];

    public void Start() => _ = Task.Run(PumpAsync);

    /// <summary>Completes when Redis has confirmed it.</summary>
    public async Task<ChannelMessageQueue> SubscribeAsync(RedisChannel channel, Handler handler)
    {
        ChannelMessageQueue queue;
        try
        {
            queue = await link.RunAsync(_ => link.Subscriber.SubscribeAsync(channel, RedisLink.AtMaster));
        }
        catch (EngineException)
        {
            // The library would keep the failed subscription, make it later, and fill a queue that nobody reads.
            await link.Subscriber.UnsubscribeAsync(channel, null, CommandFlags.FireAndForget).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }

        InLine.Instance.Post(_ => _ = ForwardAsync(queue, handler), null);
        _queues[queue] = true;
        return queue;
    }

    public void Unsubscribe(ChannelMessageQueue? queue)
    {
        if (queue is not null && _queues.TryRemove(queue, out _))
        {
            queue.Unsubscribe(CommandFlags.FireAndForget);
        }
    }

    /// <summary>
    /// Makes again the subscriptions that no server has. The library tries that as a link comes back, but not later if
    /// there was no master just then. It does whenever a handler is added.
    /// </summary>
    public Task MendAsync() => Task.WhenAll(_queues.Keys.Where(queue => link.Subscriber.SubscribedEndpoint(queue.Channel) is null).Select(async queue =>
    {
        Action<RedisChannel, RedisValue> ignore = static (_, _) => { };
        try
        {
            await link.RunAsync(async _ =>
            {
                await link.Subscriber.SubscribeAsync(queue.Channel, ignore, RedisLink.AtMaster);
                return true;
            });
        }
        finally
        {
            await link.Subscriber.UnsubscribeAsync(queue.Channel, ignore, CommandFlags.FireAndForget);
        }
    }));

    /// <summary>Runs the work in its turn, after all that has arrived so far.</summary>
    public Task RunAsync(Func<Task> work)
    {
        NoteBreak();
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        return _items.Writer.TryWrite(new Item(RunWorkAsync, default, [])) ? done.Task : Task.CompletedTask;

        async ValueTask RunWorkAsync(RedisChannel channel, byte[] content)
        {
            var running = PassAndWorkAsync();
            await running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            done.SetFromTask(running);
        }

        async Task PassAndWorkAsync()
        {
            await gate.PassAsync();
            await work();
        }
    }

    /// <summary>Queues <see cref="AfterBreak"/>, if there has been a break since the last time.</summary>
    public void NoteBreak()
    {
        if (Volatile.Read(ref _breaksNoted) == link.Losses + Volatile.Read(ref _sheddings))
        {
            return;
        }

        lock (AfterBreak)
        {
            var breaks = link.Losses + Volatile.Read(ref _sheddings);
            foreach (var work in breaks == _breaksNoted ? [] : AfterBreak)
            {
                _items.Writer.TryWrite(new Item((_, _) => new ValueTask(work()), default, [], gate.RoundNeeded()));
            }

            Volatile.Write(ref _breaksNoted, breaks);
        }
    }

    public void Dispose() => _items.Writer.TryComplete();

    private async Task ForwardAsync(ChannelMessageQueue queue, Handler handler)
    {
        try
        {
            while (true)
            {
                var message = await queue.ReadAsync();
                Volatile.Write(ref _heardAt, Environment.TickCount64);
                var content = (byte[]?)message.Message ?? [];

                // Once it sheds, it makes good room, or every other message would be a break of its own.
                var wasShedding = _isShedding;
                _isShedding = Volatile.Read(ref _bytes) >= (wasShedding ? MostBytes / 2 : MostBytes);
                if (!_isShedding)
                {
                    _ = wasShedding ? Interlocked.Increment(ref _sheddings) : 0;
                    NoteBreak();
                    Interlocked.Add(ref _bytes, content.Length);
                    _items.Writer.TryWrite(new Item(handler, message.Channel, content, gate.RoundNeeded()));
                }
                else if (Environment.TickCount64 >= _nextWarning)
                {
                    _nextWarning = Environment.TickCount64 + 10_000;
                    LogShedding();
                }
            }
        }
        catch (ChannelClosedException)
        {
            // Unsubscribed.
        }
    }

    private async Task PumpAsync()
    {
        await foreach (var (handler, channel, content, round) in _items.Reader.ReadAllAsync())
        {
            try
            {
                Interlocked.Add(ref _bytes, -content.Length);
                if (round == 0 || await gate.WaitAsync(round))
                {
                    await handler(channel, content);
                }
            }
            catch (Exception error)
            {
                LogFailed(error);
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "This node cannot keep up with Redis. Messages on channels without history are being lost.")]
    private partial void LogShedding();

    [LoggerMessage(LogLevel.Error, "A message from Redis could not be handled.")]
    private partial void LogFailed(Exception error);

    private readonly record struct Item(Handler Handler, RedisChannel Channel, byte[] Content, long CatchUpRound = 0);

    /// <summary>
    /// The library keeps order only within one subscription's queue, but a publisher's messages must keep theirs across
    /// namespaces. Resuming each queue's reader on the thread that filled it merges the queues in the order of the wire.
    /// </summary>
    private sealed class InLine : SynchronizationContext
    {
        public static InLine Instance { get; } = new();

        public override void Post(SendOrPostCallback d, object? state)
        {
            var outer = Current;
            SetSynchronizationContext(this);
            d(state);
            SetSynchronizationContext(outer);
        }
    }
}
