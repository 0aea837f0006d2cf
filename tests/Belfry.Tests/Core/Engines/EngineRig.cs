using System.Globalization;
using System.Text;
using Belfry.Engines;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Core.Engines;

/// <summary>A running server, seen from its engine. Messages are numbers, and the channel rules are the same in every test.</summary>
internal sealed class EngineRig(TestHost host, FakeTimeProvider time) : IAsyncDisposable
{
    public static TimeSpan Age { get; } = TimeSpan.FromSeconds(10);

    public TestHost Host => host;

    public FakeTimeProvider Time => time;

    public IEngine Engine { get; } = host.Services.GetRequiredService<IEngine>();

    public IRecordStore Records => Engine.Records;

    /// <summary>In any namespace, the second segment says what is kept: <c>plain</c>, <c>three</c>, <c>brief</c>, <c>both</c>, or else all.</summary>
    public static ChannelRule[] Rules() =>
    [
        new() { Match = "/*/plain/**" },
        new() { Match = "/*/three/**", History = new() { Count = 3 } },
        new() { Match = "/*/brief/**", History = new() { Age = Age } },
        new() { Match = "/*/both/**", History = new() { Count = 3, Age = Age } },
        new() { Match = "/**", History = new() { Count = 1_000_000 } },
    ];

    public static async Task<EngineRig> StartAsync(Action<BelfryBuilder> useEngine, FakeTimeProvider? time = null, ChannelRule[]? rules = null)
    {
        time ??= new FakeTimeProvider(new DateTimeOffset(2030, 1, 1, 0, 0, 0, TimeSpan.Zero));
        return new(await TestHost.StartAsync(time: time, options: options => options.Channels = rules ?? Rules(), belfry: useEngine), time);
    }

    public static IdempotencyKey Key(string name) => new(Secrets.Fingerprint(name), Age);

    public static int NumberOf(Message message) => int.Parse(message.Data, CultureInfo.InvariantCulture);

    public static int[] Numbers(HistoryPage page) => [.. page.Messages.Select(NumberOf)];

    public Message Ruled(Message message)
    {
        message.Rule = host.Services.GetRequiredService<RuleSet>().For(message.Channel);
        return message;
    }

    public Message MessageOf(string channel, int number) =>
        Ruled(new Message(channel, Encoding.UTF8.GetBytes(number.ToString(CultureInfo.InvariantCulture))));

    /// <summary>The engine has been called when this returns, so that calls need not wait for each other.</summary>
    public Task<bool> PublishAsync(string channel, int number, string? key = null) =>
        Engine.PublishAsync(MessageOf(channel, number), key is null ? null : Key(key)).InTime();

    /// <summary>Publishes the numbers from <paramref name="first"/> to <paramref name="last"/> without waiting between them.</summary>
    public Task PublishRangeAsync(string channel, int first, int last) =>
        Task.WhenAll([.. Enumerable.Range(first, last - first + 1).Select(number => PublishAsync(channel, number))]);

    public Task<HistoryPage> ReadAsync(HistoryQuery query) => Engine.ReadAsync(query).InTime();

    public async Task<Position> HeadAsync(string pattern) => (await ReadAsync(new(pattern))).Start;

    /// <summary>All pages from the query's start to the head as one, with the highest loss that any of them told.</summary>
    public async Task<HistoryPage> ReadAllAsync(HistoryQuery query)
    {
        var all = await ReadAsync(query);
        while (all.Through < all.Head)
        {
            var next = await ReadAsync(query with { After = all.Start with { Count = all.Through } });
            Assert.True(next.Through > all.Through, "A page made no progress.");
            all = next with { Start = all.Start, Messages = [.. all.Messages, .. next.Messages], LostThrough = Math.Max(all.LostThrough, next.LostThrough) };
        }

        return all;
    }

    public Task<HistoryPage> SinceAsync(string pattern, Position after) => ReadAllAsync(new(pattern) { After = after });

    public Task<HistoryPage> LastAsync(string pattern, int last = 1_000_000) => ReadAllAsync(new(pattern) { Last = last });

    /// <summary>Lets days pass without firing each tick of every periodic timer. They fire for the last two minutes.</summary>
    public void Leap(TimeSpan span)
    {
        time.AdjustTime(time.GetUtcNow() + span - TimeSpan.FromMinutes(2));
        time.Advance(TimeSpan.FromMinutes(2));
    }

    public ValueTask DisposeAsync() => host.DisposeAsync();
}
