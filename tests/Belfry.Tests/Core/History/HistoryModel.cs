using System.Text.Json;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Core.History;

/// <summary>Does random things to a server and its clients, and then holds what they got against what was published.</summary>
/// <param name="seed">Fixes the steps. How they interleave with the server's threads is left to chance.</param>
/// <param name="via">How the Bayeux clients connect.</param>
/// <param name="storage">Adds an engine that outlasts a restart, or null for memory.</param>
internal sealed class HistoryModel(int seed, Via via, Action<BelfryBuilder>? storage) : IAsyncDisposable
{
    private const string NeverTrimmed = "/n/kept/";

    private static readonly string[] s_channels = ["/n/few", "/n/busy", "/n/busy", "/n/aging/a", "/n/aging/b/c", "/n/kept/a", "/n/kept/b"];
    private static readonly string[] s_patterns = ["/n/**", "/n/*", "/n/few", "/n/aging/*", "/n/aging/**", "/n/kept/*", "/n/kept/a"];

    private readonly Random _random = new(seed);
    private readonly FakeTimeProvider _time = new();
    private readonly List<(string Channel, Position Position)> _published = [];
    private readonly Dictionary<string, int> _restartsOfEpoch = [];
    private readonly List<ModelClient> _clients = [];
    private IAsyncEnumerator<Message<JsonElement>> _witness = null!;
    private int _begun;
    private int _restarts;

    public TestHost Host { get; private set; } = null!;

    /// <summary>How many messages have been published, or begun to be.</summary>
    public int Begun => Volatile.Read(ref _begun);

    public void NoteGapIf(bool told, Follower follower) =>
        follower.Gaps.AddRange(told ? [new ToldGap(follower.Position!, follower.Newest, Begun, _restarts)] : []);

    public async Task RunAsync(int steps)
    {
        _clients.AddRange(Enumerable.Range(1, 3).Select(count => new BayeuxModelClient(this, via, Follow(count))));
        _clients.Add(new InProcessModelClient(this, Follow(1)[0]));
        await StartAsync();
        for (var step = 0; step < steps; step++)
        {
            var (client, keepSession) = (_clients[_random.Next(_clients.Count)], _random.Next(2) == 0);
            await (_random.Next(40) switch
            {
                < 10 => PublishAsync(SomeChannels(40)),
                < 20 => ReadAsync(client, _random.Next(1, 40)),
                < 27 => client.ResumeAsync(keepSession),
                < 36 => Task.WhenAll(PublishAsync(SomeChannels(25)), client.ResumeAsync(keepSession)),
                < 39 => AgeAsync(),
                _ => RestartAsync(),
            });
        }

        foreach (var client in _clients)
        {
            await ReadAsync(client, int.MaxValue);
            Array.ForEach(client.Followers, Check);
        }
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var client in _clients)
        {
            await client.CutAsync();
        }

        await Host.DisposeAsync();
    }

    private static ChannelRule Rule(string match, int? count, TimeSpan? age = null) =>
        new() { Match = match, Subscribe = AllowedTo.Anyone, History = new() { Count = count, Age = age } };

    private Follower[] Follow(int count) => [.. s_patterns.OrderBy(_ => _random.Next()).Take(count).Select(pattern => new Follower(pattern))];

    private string[] SomeChannels(int most) => _random.GetItems(s_channels, _random.Next(1, most));

    private async Task StartAsync()
    {
        Host = await TestHost.StartAsync(via.Carrier(), _time, belfry: storage, options: options =>
        {
            // A page is then about ten messages, and a client that is left alone is soon ended as too slow.
            (options.Limits.MaxQueueBytes, options.Bayeux.Timeout) = (32 * 1024, TimeSpan.FromDays(1));
            options.Channels =
            [
                Rule("/n/few", 8), Rule("/n/busy", 2), Rule("/n/aging/**", null, TimeSpan.FromSeconds(3)), Rule("/n/**", 100_000),
            ];
        });
        var witness = await Host.Server.SubscribeAsync<JsonElement>("/n/**");
        _restartsOfEpoch.TryAdd(Position.Parse(witness.Position)!.Value.Epoch, _restarts);
        _witness = witness.GetAsyncEnumerator();
        foreach (var client in _clients)
        {
            await client.ResumeAsync(mayKeepSession: false);
        }
    }

    private async Task RestartAsync()
    {
        await DisposeAsync();
        _restarts++;
        await StartAsync();
    }

    private Task AgeAsync()
    {
        _time.Advance(TimeSpan.FromSeconds(2));
        return Task.CompletedTask;
    }

    private async Task PublishAsync(string[] channels)
    {
        await Task.Yield();
        var publishes = channels.Select(channel =>
            Host.Server.PublishAsync(channel, new { number = Interlocked.Increment(ref _begun) - 1, padding = new string('x', 300) }).AsTask());
        await Task.WhenAll(publishes.ToList()).InTime();
        foreach (var channel in channels)
        {
            var message = await _witness.NextAsync();
            Assert.Equal((channel, _published.Count), (message.Channel, message.Data.GetProperty("number").GetInt32()));
            _published.Add((channel, Position.Parse(message.Position)!.Value));
        }
    }

    // Each subscription is first given a new message, so that there is something to wait for. A client that turns out
    // to be in a lost epoch starts after that one, and needs another.
    private async Task ReadAsync(ModelClient client, int most)
    {
        for (int read = 0, lostEpochs = -1; read < most; read++)
        {
            if (client.Followers.Sum(follower => follower.Gaps.Count(IsFromLostEpoch)) is var told && told > lostEpochs)
            {
                lostEpochs = told;
                await PublishAsync([.. client.Followers.Select(one => s_channels.First(channel => ChannelName.Matches(one.Pattern, channel)))]);
            }

            if (client.Followers.All(one => one.Newest == _published.FindLastIndex(sent => ChannelName.Matches(one.Pattern, sent.Channel))))
            {
                return;
            }

            await client.ReadAsync();
        }
    }

    private IEnumerable<int> Meant(Follower follower) =>
        Enumerable.Range(0, _published.Count).Where(number => ChannelName.Matches(follower.Pattern, _published[number].Channel));

    private void Check(Follower follower)
    {
        Assert.Empty(follower.Received.Except(Meant(follower)));
        var missed = Meant(follower).Except(follower.Received).ToList();
        foreach (var number in missed)
        {
            var gaps = follower.Gaps.Where(gap => gap.Newest < number && number < gap.Published).ToList();
            Assert.True(gaps.Count > 0, $"{follower.Pattern} missed {number} and was not told.");
            Assert.True(
                !_published[number].Channel.StartsWith(NeverTrimmed, StringComparison.Ordinal) || gaps.Exists(IsFromLostEpoch),
                $"{follower.Pattern} missed {number}, which was never trimmed.");
        }

        foreach (var gap in follower.Gaps.Where(gap => !IsFromLostEpoch(gap)))
        {
            var from = Position.Parse(gap.From)!.Value;
            Assert.True(
                missed.Exists(number => number < gap.Published && _published[number].Position is var lost && lost.Epoch == from.Epoch && !from.Covers(lost)),
                $"{follower.Pattern} was told of {gap}, but missed nothing there.");
        }
    }

    private bool IsFromLostEpoch(ToldGap gap) => storage is null && _restartsOfEpoch[Position.Parse(gap.From)!.Value.Epoch] < gap.Restarts;
}
