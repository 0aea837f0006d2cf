using System.Collections;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Transport.Native;

/// <summary>
/// A connection's features, in a list. It has about a dozen, and filling and searching a dictionary for so few costs more than
/// comparing their types one by one.
/// </summary>
internal sealed class ConnectionFeatures : IFeatureCollection
{
    private (Type Key, object? Feature)[] _entries = new (Type, object?)[16];
    private int _count;

    public bool IsReadOnly => false;

    public int Revision { get; private set; }

    public object? this[Type key]
    {
        get => IndexOf(key) is var index && index < _count ? _entries[index].Feature : null;
        set
        {
            var index = IndexOf(key);
            if (index == _entries.Length)
            {
                Array.Resize(ref _entries, 2 * index);
            }

            _entries[index] = (key, value);
            _count = Math.Max(_count, index + 1);
            Revision++;
        }
    }

    public TFeature? Get<TFeature>() => (TFeature?)this[typeof(TFeature)];

    public void Set<TFeature>(TFeature? instance) => this[typeof(TFeature)] = instance;

    public IEnumerator<KeyValuePair<Type, object>> GetEnumerator() =>
        _entries.Where(entry => entry.Feature is not null).Select(entry => KeyValuePair.Create(entry.Key, entry.Feature!)).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    // The place after the last, if it is not there.
    private int IndexOf(Type key)
    {
        var index = 0;
        while (index < _count && !ReferenceEquals(_entries[index].Key, key))
        {
            index++;
        }

        return index;
    }
}
