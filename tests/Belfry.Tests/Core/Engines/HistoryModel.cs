using Belfry.Engines;

namespace Belfry.Tests.Core.Engines;

/// <summary>A list of all that was ever published, against which an engine's pages are checked.</summary>
internal sealed class HistoryModel(int seed)
{
    private static readonly string[] s_channels =
        ["/a/x", "/a/y", "/a/three/x", "/a/three/y", "/a/three/x/deep", "/a/brief/x", "/a/brief/y", "/a/both/x", "/a/both/y"];

    private static readonly string[] s_patterns = [.. s_channels, "/a/*", "/a/**", "/a/three/*", "/a/three/**", "/a/brief/*", "/a/both/*"];

    private readonly Random _random = new(seed);
    private readonly List<Published> _all = [];
    private readonly List<Position> _heads = [];

    /// <summary>It may be called again, with another server on the same store.</summary>
    public async Task RunAsync(EngineRig rig, int steps)
    {
        _heads.Add(await rig.HeadAsync("/a/**"));
        for (var step = 0; step < steps; step++)
        {
            switch (_random.Next(10))
            {
                case < 3:
                    await PublishAsync(rig, _random.GetItems(_random.GetItems(s_channels, 2), _random.Next(1, 8)));
                    break;
                case 3:
                    rig.Time.Advance(TimeSpan.FromSeconds(_random.Next(8)));
                    break;
                default:
                    await CheckAsync(rig, s_patterns[_random.Next(s_patterns.Length)]);
                    break;
            }
        }
    }

    public async Task PublishAsync(EngineRig rig, string[] channels)
    {
        _heads.Add(await rig.HeadAsync("/a/**"));
        await Task.WhenAll([.. channels.Select((channel, index) => rig.PublishAsync(channel, _all.Count + index))]);

        // Counts may have holes, so only the engine can say what they are, and some of these are trimmed already.
        var read = await rig.SinceAsync("/a/**", _heads[^1]);
        var counts = read.Messages.ToDictionary(EngineRig.NumberOf, message => message.Position!.Value.Count);
        foreach (var channel in channels)
        {
            _all.Add(new Published(
                _all.Count, channel, rig.Time.GetUtcNow(), _heads[^1].Count, counts.TryGetValue(_all.Count, out var count) ? count : null));
        }

        _heads.Add(read.Start with { Count = read.Head });
    }

    private async Task CheckAsync(EngineRig rig, string pattern)
    {
        var matching = _all.Where(message => ChannelName.Matches(pattern, message.Channel))
            .ToLookup(message => IsKept(message, rig.Time.GetUtcNow()));
        var query = new HistoryQuery(pattern) { MostMessages = _random.Next(2, 30) };
        var last = _random.Next(12);
        Assert.Equal(
            matching[true].TakeLast(last).Select(message => message.Number),
            EngineRig.Numbers(await rig.ReadAllAsync(query with { Last = last })));

        var after = _heads[^Math.Min(_heads.Count, 1 << _random.Next(6))];
        var page = await rig.ReadAllAsync(query with { After = after });
        Assert.Equal(after, page.Start);
        Assert.Equal(
            matching[true].Where(message => message.HeadBefore >= after.Count).Select(message => message.Number),
            EngineRig.Numbers(page));

        var lost = matching[false].LastOrDefault(message => message.HeadBefore >= after.Count);
        Assert.InRange(
            page.LostThrough,
            lost is null ? 0 : lost.Count ?? lost.HeadBefore + 1,
            lost is null ? after.Count : lost.Count ?? page.Head);
    }

    private bool IsKept(Published message, DateTimeOffset now)
    {
        var kind = message.Channel.Split('/')[2];
        return !(kind is "brief" or "both" && now - message.At >= EngineRig.Age)
            && !(kind is "three" or "both" && _all.Skip(message.Number + 1).Count(later => later.Channel == message.Channel) >= 3);
    }

    private sealed record Published(int Number, string Channel, DateTimeOffset At, long HeadBefore, long? Count);
}
