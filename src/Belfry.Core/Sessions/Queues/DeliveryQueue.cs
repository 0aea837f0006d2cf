namespace Belfry.Sessions;

/// <summary>
/// A session's waiting deliveries. A session that keeps up has at most one, which is held in place, so it allocates
/// nothing and owns no array while idle. Not thread-safe.
/// </summary>
internal struct DeliveryQueue
{
    private Delivery? _first;
    private Queue<Delivery>? _rest;

    public long Bytes { get; private set; }

    public readonly bool IsEmpty => _first is null;

    public void Add(Delivery delivery)
    {
        Bytes += delivery.Size;
        if (_first is null)
        {
            _first = delivery;
        }
        else
        {
            (_rest ??= new Queue<Delivery>()).Enqueue(delivery);
        }
    }

    public Delivery? Take()
    {
        var taken = _first;
        Bytes -= taken?.Size ?? 0;
        if (_rest is null || !_rest.TryDequeue(out _first))
        {
            (_first, _rest) = (null, null);
        }

        return taken;
    }
}
