using System.Text.Json;
using Belfry.Client.Protocol;

namespace Belfry.Client.Subscriptions;

/// <summary>
/// The server's one subscription to a pattern, and the listeners that share it. Whenever one of them is not served, it
/// subscribes again from where that one stands; the others drop what they have had. It is used under the client's lock.
/// </summary>
internal sealed class Topic(string pattern, Lock gate, BelfryClientOptions options, Action onUnused)
{
    private readonly List<Listener> _listeners = [];
    private BayeuxSession? _session;
    private bool _isAsking;
    private bool _isSubscribed;
    private bool _isReplaying;
    private Position? _reached;
    private string? _filter;
    private int _refusals;

    public void Add(Listener listener)
    {
        _listeners.Add(listener);
        if (_isSubscribed && !_isAsking && !_isReplaying && listener is { Position: null, Last: null, WantsPresence: false }
            && (_filter is null || _filter == listener.Filter?.Json))
        {
            Begin(listener, new Start(_reached), wasAskedFor: true);
        }

        Reconcile();
    }

    public void Attach(BayeuxSession? session)
    {
        (_session, _isAsking, _isSubscribed, _isReplaying, _reached) = (session, false, false, false, null);
        _listeners.ForEach(listener => listener.IsServed = false);
        Reconcile();
    }

    public void End(Exception? error)
    {
        _listeners.ForEach(listener => listener.End(error));
        Reconcile();
    }

    public void Deliver(Delivery delivery, bool isReplayed)
    {
        // Until a replay has caught up, a live copy that is meant for an overlapping subscription would skip it ahead.
        if (_isReplaying && !isReplayed)
        {
            return;
        }

        _reached = _reached is null ? null : delivery.Position ?? _reached;
        var hasDropout = false;
        foreach (var listener in _listeners)
        {
            if (listener.IsServed)
            {
                listener.Take(delivery);
                hasDropout |= !listener.IsServed;
            }
        }

        if (hasDropout)
        {
            Reconcile();
        }
    }

    public void OnNotice(string? type, Position? position)
    {
        if (type == "unsubscribed" && _isSubscribed)
        {
            (_isSubscribed, _isReplaying) = (false, false);
            End(new RefusedException(403, pattern, "The server ended the subscription"));
        }
        else if (type is "gap" or "live" && _isSubscribed)
        {
            _reached = position ?? _reached;
            _listeners.FindAll(listener => listener.IsServed).ForEach(listener => listener.MoveTo(position, isGap: type == "gap"));
            _isReplaying &= type != "live";
            Reconcile();
        }
    }

    /// <summary>Takes the next step towards what the listeners need. One request is under way at a time.</summary>
    public void Reconcile()
    {
        _listeners.RemoveAll(listener => listener.IsEnded);
        if (_isAsking)
        {
            return;
        }

        if (_isSubscribed && (_listeners.Count == 0 || (_isReplaying && !_listeners.Exists(listener => listener.IsServed))))
        {
            Unsubscribe(_isReplaying);
        }
        else if (_listeners.Count == 0)
        {
            onUnused();
        }
        else if (_session is not null && !_isReplaying && NextToServe() is { } leader)
        {
            Subscribe(leader);
        }
    }

    private static void Begin(Listener listener, in Start start, bool wasAskedFor)
    {
        listener.OnStart(start, wasAskedFor);
        if (listener.IsServed)
        {
            listener.Accepted.TrySetResult();
        }
    }

    // The one furthest behind, since a replay from there serves the rest too.
    private Listener? NextToServe() =>
        _listeners.Where(listener => !listener.IsServed && !listener.IsPaused).MinBy(listener => listener.Position?.Count ?? long.MaxValue);

    private void Subscribe(Listener leader)
    {
        // One that is not accepted yet has no say in another's request, which it could get refused.
        var sharers = _listeners.FindAll(listener => listener.IsAccepted || listener == leader);
        var filters = sharers.Where(listener => !listener.WantsPresence).Select(listener => listener.Filter?.Json).Distinct().ToList();
        var filter = filters is [var only] ? only : null;

        // A repeated subscribe is given no position unless it replays, and without history a replay would only disturb the others.
        var mayReplay = !_isSubscribed || _reached is not null;
        var since = mayReplay ? leader.Position?.Text : null;
        var last = mayReplay && since is null ? leader.Last ?? (_isSubscribed && !leader.WantsPresence ? 0 : null) : null;
        Ask("subscribe", reply => OnSubscribed(reply, leader, filter, since is not null || last is not null), json =>
        {
            json.WriteStartObject("ext");
            json.WriteIfGiven("since", since);
            if (last is { } count)
            {
                json.WriteNumber("last", count);
            }

            if (filter is not null)
            {
                json.WritePropertyName("filter");
                json.WriteRawValue(filter);
            }

            if (sharers.Exists(listener => listener.WantsPresence))
            {
                json.WriteBoolean("presence", true);
            }

            json.WriteEndObject();
        });
    }

    private void OnSubscribed(MetaReply reply, Listener leader, string? filter, bool askedForReplay)
    {
        if (reply.Refusal?.IsForLostSession(_session!.ClientId) == true)
        {
            _session!.Exchange.End(ConnectionException.SessionLost());
            return;
        }

        // Whoever awaits a new subscription is told of a failure. One that has been running outlasts it.
        if (reply.Refusal is { } refusal && (leader.IsAccepted ? refusal.MayPass : refusal.IsWorthRetrying))
        {
            // The server drops a subscription whose history it could not read, so all start over.
            _listeners.ForEach(listener => listener.IsServed = false);
            _ = RetryLaterAsync(_session!, Proceed);
            return;
        }

        if (reply.Refusal is not null)
        {
            leader.End(reply.Refusal);
        }
        else
        {
            var ext = reply.Message.Field("ext");
            var position = Position.Parse(ext.TextOf("position"));

            // Without history, or on Faye, nothing is replayed and no notice need follow.
            _isReplaying = askedForReplay && position is not null;
            (_isSubscribed, _filter, _reached, _refusals) = (true, filter, position ?? (_isSubscribed ? _reached : null), 0);
            var start = new Start(_reached, ext.Field("recovered").ValueKind == JsonValueKind.False, _isReplaying, ext.Field("members"));
            _listeners.FindAll(listener => !listener.IsEnded).ForEach(listener => Begin(listener, start, listener == leader));
        }

        Proceed();
    }

    private async Task RetryLaterAsync(BayeuxSession session, Action retry)
    {
        var delay = options.RetryDelay(++_refusals);
        await Task.Delay(delay, options.TimeProvider, session.Exchange.Stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (gate)
        {
            if (_session == session)
            {
                retry();
            }
        }
    }

    // What is still on its way of an abandoned replay would pass for part of the next one.
    private void Unsubscribe(bool wasReplaying)
    {
        (_isSubscribed, _isReplaying, _reached) = (false, false, null);
        Ask("unsubscribe", reply =>
        {
            if (reply.Refusal is { MayPass: true } && _listeners.Count == 0)
            {
                _ = RetryLaterAsync(_session!, () => Unsubscribe(wasReplaying));
            }
            else if (wasReplaying)
            {
                _session!.AfterEarlierDeliveries(Proceed);
            }
            else
            {
                Proceed();
            }
        });
    }

    private void Proceed()
    {
        _isAsking = false;
        Reconcile();
    }

    private void Ask(string verb, Action<MetaReply> onReply, Action<Utf8JsonWriter>? members = null)
    {
        _isAsking = true;
        _session!.Exchange.Send(new MetaRequest(verb, json =>
        {
            json.WriteString("subscription", pattern);
            members?.Invoke(json);
        }, onReply));
    }
}
