using Belfry.Messages;
using Belfry.Sessions;

namespace Belfry.Hooks;

/// <summary>Takes one session's deliveries through the outgoing hooks, one at a time and in order.</summary>
internal sealed class OutgoingStage(Session session)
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
                session.Broker.Hooks.Threads.Post(static stage => _ = ((OutgoingStage)stage!).RunAsync(), this);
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
            for (var i = 0; i < delivery.Count && session.End is null; i++)
            {
                await PassAsync(delivery[i]);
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

    private async Task PassAsync(Message message)
    {
        var context = new HookContext(Envelope.Of(message), message.Channel, session.Caller, session.Id, session.Identity);
        await session.Broker.Hooks.RunOutgoingAsync(context);
        if (context.HasFailed)
        {
            session.Close(SessionEnd.HookFailed);
        }
        else
        {
            session.Enqueue(context is not { IsDropped: false, Error: null } ? null
                : context.Rewritten is { } json ? message.Rewrite(context.Channel, json, Extras.FromServer(json))
                : message);
        }
    }
}
