using System.Security.Cryptography;
using Belfry.Access;
using Belfry.Hooks;
using Belfry.Messages;

namespace Belfry.Sessions;

/// <summary>
/// One client as the broker sees it: its subscriptions and its bounded queue. A door derives from it to learn when
/// there is something to take, and when it is over. Thread-safe. Its lock is taken before the index's, and is never
/// held while calling the door.
/// </summary>
internal abstract class Session(Broker broker, Caller caller)
{
    private readonly HashSet<string> _subscriptions = new(StringComparer.Ordinal);
    private DeliveryQueue _queue;
    private OutgoingStage? _outgoing;

    /// <summary>160 random bits: on Bayeux this is the session's only credential.</summary>
    public string Id { get; } = RandomNumberGenerator.GetString("0123456789abcdefghijklmnopqrstuvwxyz", 31);

    public Broker Broker { get; } = broker;

    /// <summary>Who holds the session now.</summary>
    public Caller Caller { get; protected set; } = caller;

    /// <summary>Where its deliveries are fanned out, or null for the publisher's own thread.</summary>
    public Lane? Lane { get; private set; }

    public SessionEnd? End { get; private set; }

    public bool HasDeliveries => !_queue.IsEmpty;

    /// <summary>Completes when the outgoing hooks have seen all that was delivered so far.</summary>
    public Task HooksSettled => _outgoing?.Settled ?? Task.CompletedTask;

    protected Lock Gate { get; } = new();

    public static void DeliverToAll(Session[] sessions, Delivery delivery)
    {
        var serverOnly = delivery[0].IsService;
        foreach (var session in sessions)
        {
            if (!serverOnly || session.Caller.IsServer)
            {
                session.Deliver(delivery);
            }
        }
    }

    /// <summary>
    /// Takes a lane unless it has one. It never changes lanes: a message still in the old one could then be overtaken
    /// through the new one.
    /// </summary>
    public void AdoptLane(Lane lane)
    {
        lock (Gate)
        {
            if (Lane is null)
            {
                Broker.Index.Regroup(_subscriptions, () => Lane = lane);
            }
        }
    }

    /// <summary>Adds all of the patterns or none.</summary>
    public Refusal? Subscribe(ReadOnlySpan<string> patterns)
    {
        lock (Gate)
        {
            if (End is not null)
            {
                return Refusal.UnknownClient(Id, End);
            }

            var room = Broker.Limits.MaxSubscriptions - _subscriptions.Count;
            if (patterns.Length > room && patterns.ToArray().Except(_subscriptions).Count() > room)
            {
                return Refusal.TooManySubscriptions(Broker.Limits);
            }

            foreach (var pattern in patterns)
            {
                if (_subscriptions.Add(pattern))
                {
                    Broker.Index.Add(pattern, this);
                    Broker.Events.Raise(BelfryEventType.Subscribe, this, pattern);
                }
            }

            return null;
        }
    }

    public void Unsubscribe(string pattern)
    {
        lock (Gate)
        {
            if (_subscriptions.Remove(pattern))
            {
                Broker.Index.Remove(pattern, this);
                Broker.Events.Raise(BelfryEventType.Unsubscribe, this, pattern);
            }
        }
    }

    /// <summary>The next delivery, or null. Take until null: <see cref="OnDeliveries"/> comes only after that.</summary>
    public Delivery? Take()
    {
        if (_queue.IsEmpty)
        {
            return null;
        }

        lock (Gate)
        {
            return _queue.Take();
        }
    }

    /// <summary>Ends the session, unless it has ended already.</summary>
    public void Close(SessionEnd end)
    {
        lock (Gate)
        {
            if (End is not null)
            {
                return;
            }

            End = end;
            foreach (var pattern in _subscriptions.ToArray())
            {
                Unsubscribe(pattern);
            }

            _subscriptions.TrimExcess();
            if (!end.KeepsQueue)
            {
                _queue = default;
            }
        }

        // The door comes first, so that it can already say why when a request no longer finds the session.
        OnEnded(end);
        Broker.Forget(this, end);
    }

    /// <summary>Queues a delivery that has passed the outgoing hooks.</summary>
    public void Enqueue(Delivery delivery) => Admit(delivery, throughHooks: false);

    /// <summary>The queue is no longer empty. Called on any thread, event loops included: it must only signal.</summary>
    protected abstract void OnDeliveries();

    /// <summary>Called once, on any thread.</summary>
    protected abstract void OnEnded(SessionEnd end);

    private void Deliver(Delivery delivery) => Admit(delivery, Broker.Hooks.HasOutgoing);

    private void Admit(Delivery delivery, bool throughHooks)
    {
        bool fits, wake = false;
        lock (Gate)
        {
            if (End is not null)
            {
                return;
            }

            var waiting = _queue.Bytes + (_outgoing?.Bytes ?? 0);
            fits = waiting == 0 || waiting + delivery.Size <= Broker.Limits.MaxQueueBytes;
            if (fits && throughHooks)
            {
                (_outgoing ??= new OutgoingStage(this)).Add(delivery);
            }
            else if (fits)
            {
                wake = _queue.IsEmpty;
                _queue.Add(delivery);
            }
        }

        if (!fits)
        {
            Close(SessionEnd.TooSlow(Broker.Limits));
        }
        else if (wake)
        {
            OnDeliveries();
        }
    }
}
