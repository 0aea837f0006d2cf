namespace Belfry.Sequencing;

/// <summary>The last ids of the channels that were used most recently, in two generations that bound their number.</summary>
internal sealed class MemoryLastIds : ILastIds
{
    public const int GenerationSize = 25_000;

    private readonly Lock _gate = new();
    private Dictionary<string, string> _recent = [];
    private Dictionary<string, string> _older = [];

    public ValueTask<string?> GetAsync(string channel)
    {
        lock (_gate)
        {
            return new(_recent.GetValueOrDefault(channel) ?? _older.GetValueOrDefault(channel));
        }
    }

    public ValueTask SetAsync(string channel, string? id)
    {
        lock (_gate)
        {
            _older.Remove(channel);
            _recent.Remove(channel);
            if (id is not null)
            {
                if (_recent.Count >= GenerationSize)
                {
                    _older = _recent;
                    _recent = [];
                }

                _recent[channel] = id;
            }
        }

        return default;
    }
}
