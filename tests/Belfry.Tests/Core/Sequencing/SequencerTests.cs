using Belfry.Sequencing;
using Belfry.Tests.AspNetCore.Api;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using static Belfry.Tests.AspNetCore.Api.ApiCalls;

namespace Belfry.Tests.Core.Sequencing;

public sealed class SequencerTests : IAsyncLifetime
{
    private readonly FakeTimeProvider _time = new();
    private TestHost _host = null!;
    private BayeuxSocketClient _client = null!;

    public async ValueTask InitializeAsync()
    {
        _host = await StartAsync(_time, options => options.Channels = [OpenRule("/kept", history: 10), OpenRule("/**")]);
        _client = await _host.SocketAsync().JoinAsync("/a", "/b", "/kept");
    }

    public ValueTask DisposeAsync() => _host.DisposeAsync();

    [Fact]
    public async Task An_id_is_dropped_on_its_own_channel_for_a_minute()
    {
        await SendAsync(Item(1), Item(1), Item(1, channel: "b"));
        _time.Advance(TimeSpan.FromSeconds(59));
        await SendAsync(Item(1));
        Assert.Equal(["1", "1"], await HeardAsync());

        _time.Advance(TimeSpan.FromSeconds(1));
        await SendAsync(Item(1));
        Assert.Equal(["1"], await HeardAsync());
    }

    [Fact]
    public async Task Early_items_wait_for_their_predecessor()
    {
        await SendAsync(Item(1, 0));
        await SendAsync(Item(4, 3));
        await SendAsync(Item(3, 2));
        Assert.Equal(["1"], await HeardAsync());

        await SendAsync(Item(2, 1));
        Assert.Equal(["2", "3", "4"], await HeardAsync());
    }

    [Fact]
    public async Task A_retry_does_not_turn_the_sequence_back()
    {
        await SendAsync(Item(1), Item(2, 1));
        await SendAsync(Item(1));
        await SendAsync(Item(2, 1));
        await SendAsync(Item(3, 2));

        Assert.Equal(["1", "2", "3"], await HeardAsync());
    }

    [Fact]
    public async Task No_seq_and_an_item_without_an_id_lift_the_order()
    {
        await SendAsync(Item(1), Item(5, 4).Replace("{", """{"no-seq":true,"""));
        await SendAsync("""{"channel":"a","json-object":0}""");
        await SendAsync(Item(9, 8));

        Assert.Equal(["1", "5", "0", "9"], await HeardAsync());
    }

    [Theory, InlineData("\"x\""), InlineData("null")]
    public async Task A_no_seq_item_neither_sets_nor_clears_the_last_id(string id)
    {
        var aside = $$"""{"channel":"a","no-seq":true,"id":{{id}},"json-object":0}""";
        await SendAsync(Item(1), aside, Item(2, 1));
        await SendAsync(aside.Replace("\"x\"", "\"y\""));
        await SendAsync(Item(4, 3));
        await SendAsync(Item(3, 2));

        Assert.Equal(["1", "0", "2", "0", "3", "4"], await HeardAsync());
    }

    [Fact]
    public async Task After_five_seconds_what_came_is_sent_in_its_own_order()
    {
        await SendAsync(Item(1), Item(4, 3), Item(3, 2), Item(7, 8), Item(8, 7));
        Assert.Equal(["1"], await HeardAsync());

        _time.Advance(TimeSpan.FromSeconds(5));

        Assert.Equal(["3", "4"], await _client.NextDataAsync(2));
        Assert.Equal(["7", "8"], (await _client.NextDataAsync(2)).Order());
    }

    [Fact]
    public async Task Too_many_waiting_items_are_sent_and_not_dropped()
    {
        await SendAsync([Item(1), .. Enumerable.Range(3, ChannelOrder.MostWaiting).Select(id => Item(id, id - 1))]);
        Assert.Equal(["1"], await HeardAsync());

        await SendAsync(Item(500, 499));
        Assert.Equal(Enumerable.Range(3, ChannelOrder.MostWaiting).Select(id => $"{id}"), await HeardAsync());
    }

    [Fact]
    public async Task Too_many_waiting_bytes_end_the_waiting()
    {
        var padding = new string('x', 1_000_000);
        for (var i = 0; i < Sequencer.MostWaitingBytes / padding.Length; i++)
        {
            await SendAsync(Item(1, channel: $"c{i}"), Large($"c{i}"));
        }

        await SendAsync(Item(1), Large("a"));
        Assert.Equal(["1", "3"], await HeardAsync());

        string Large(string channel) => Item(3, 2, channel).Replace("{", $$"""{"http-stream":{"content":"{{padding}}"},""");
    }

    [Fact]
    public async Task A_stop_sends_what_waits_before_it_closes()
    {
        await SendAsync(Item(1), Item(3, 2));

        var stopping = _host.StopAsync();

        Assert.Equal(1001, (await _client.ClosedAsync()).Code);
        Assert.Equal(["1", "3"], _client.Deliveries.Data());
        await stopping;
    }

    [Fact]
    public async Task With_history_a_waiting_item_is_acknowledged_only_once_it_is_stored()
    {
        var early = SendAsync(Item(1, channel: "kept"), Item(3, 2, "kept"));
        Assert.Equal(["1"], await _client.NextDataAsync());
        Assert.Empty(await HeardAsync());
        Assert.False(early.IsCompleted);

        await SendAsync(Item(2, 1, "kept"));

        await early;
        Assert.Equal(["2", "3"], await HeardAsync());
    }

    [Fact]
    public async Task An_item_learns_that_another_node_sent_its_predecessor()
    {
        await using var other = await StartAsync(belfry: belfry => belfry.Services.AddSingleton(_host.Services.GetRequiredService<ILastIds>()));
        await SendAsync(Item(1), Item(3, 2));
        (await other.PublishItemsAsync(Item(2, 1))).AssertOk();

        _time.Advance(TimeSpan.FromMilliseconds(200));

        Assert.Equal(["1", "3"], await _client.NextDataAsync(2));
    }

    [Fact]
    public async Task Concurrent_requests_in_any_order_come_out_in_sequence()
    {
        await SendAsync(Item(0));
        var ids = Enumerable.Range(1, 80).ToArray();
        new Random(1).Shuffle(ids);

        await Parallel.ForEachAsync(ids, new ParallelOptions { MaxDegreeOfParallelism = 8 }, async (id, _) => await SendAsync(Item(id, id - 1)));

        Assert.Equal(Enumerable.Range(0, 81).Select(id => $"{id}"), await HeardAsync());
    }

    [Fact]
    public async Task The_last_ids_of_long_unused_channels_are_forgotten()
    {
        var ids = new MemoryLastIds();
        for (var i = 0; i <= 2 * MemoryLastIds.GenerationSize; i++)
        {
            await ids.SetAsync($"/{i}", "id");
        }

        Assert.Null(await ids.GetAsync("/0"));
        Assert.Equal("id", await ids.GetAsync($"/{MemoryLastIds.GenerationSize}"));
    }

    private static string Item(int id, int? previous = null, string channel = "a") =>
        $$"""{"channel":"{{channel}}","id":"{{id}}","prev-id":{{(previous is null ? "null" : $"\"{previous}\"")}},"json-object":{{id}}}""";

    private async Task SendAsync(params string[] items) => (await _host.PublishItemsAsync(items)).AssertOk();

    private Task<List<string>> HeardAsync() => _host.HeardAsync(_client, "/a");
}
