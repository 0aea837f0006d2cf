using Belfry.Hooks;

namespace Belfry.Sessions;

/// <summary>Takes one session's deliveries through the outgoing hooks, one at a time and in order.</summary>
internal sealed class OutgoingStage(HookThreads threads, Func<Message, Task> pass)
{
    private readonly Lock _gate = new();
    private DeliveryQueue _waiting;
    private TaskCompletionSource? _running;

    public long Bytes => _waiting.Bytes;

    public Task Settled => _running?.Task ?? Task.CompletedTask;

    public void Add(Delivery delivery)
    {
        lock (_gate)
        {
            _waiting.Add(delivery);
            if (_running is null)
            {
                _running = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);

                // Posted even from a hook thread: in line, one subscriber's hook would hold up the publisher.
                threads.Post(static stage => _ = ((OutgoingStage)stage!).RunAsync(), this);
            }
        }
    }

    /// <inheritdoc cref="KeepLatest.Thin"/>
    public List<Message> Thin()
    {
        lock (_gate)
        {
            return KeepLatest.Thin(ref _waiting);
        }
    }

    private async Task RunAsync()
    {
        while (Next() is { } delivery)
        {
            for (var i = 0; i < delivery.Count; i++)
            {
                await pass(delivery[i]);
            }
        }
    }

    private Delivery? Next()
    {
        lock (_gate)
        {
            var next = _waiting.Take();
            if (next is null)
            {
                _running?.SetResult();
                _running = null;
            }

            return next;
        }
    }
}
