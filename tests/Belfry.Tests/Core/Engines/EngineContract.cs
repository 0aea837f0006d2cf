using System.Text;
using Belfry.Contract;
using Belfry.Engines;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using static Belfry.Tests.Core.Engines.EngineRig;

namespace Belfry.Tests.Core.Engines;

/// <summary>What every engine must do. An engine signs up by deriving from this; each test gets a new server and an empty store.</summary>
public abstract class EngineContract : IAsyncLifetime
{
    private EngineRig _rig = null!;

    public async ValueTask InitializeAsync() => _rig = await StartAsync(await CreateStoreAsync());

    public async ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        await _rig.DisposeAsync();
        await DeleteStoreAsync();
    }

    /// <summary>Makes an empty store, and says how a server uses it.</summary>
    protected abstract ValueTask<Action<BelfryBuilder>> CreateStoreAsync();

    /// <summary>Called once the server has stopped.</summary>
    protected virtual ValueTask DeleteStoreAsync() => default;

    [Fact]
    public async Task A_message_without_history_is_dispatched_and_takes_no_position()
    {
        var head = await _rig.HeadAsync("/a/**");
        var live = await _rig.Host.Server.SubscribeAsync<int>("/a/plain/x");

        await _rig.PublishAsync("/a/plain/x", 1);
        await _rig.PublishAsync("/a/plain/x", 2);

        Assert.Equal([(1, null), (2, null)], (await live.FirstAsync(2)).Select(message => (message.Data, message.Position)));
        Assert.Empty((await _rig.SinceAsync("/a/**", head)).Messages);
        Assert.Equal(head, await _rig.HeadAsync("/a/**"));
    }

    [Fact]
    public async Task Calls_that_do_not_wait_are_stored_and_dispatched_in_the_order_made()
    {
        var live = await _rig.Host.Server.SubscribeAsync<int>("/a/*");

        await Task.WhenAll([.. Enumerable.Range(0, 500).Select(number => _rig.PublishAsync($"/a/{number % 3}", number))]);

        var (heard, stored) = (await live.FirstAsync(500), await _rig.LastAsync("/a/*"));
        Assert.Equal(Enumerable.Range(0, 500), heard.Select(message => message.Data));
        Assert.Equal(Enumerable.Range(0, 500), Numbers(stored));
        Assert.Equal(stored.Messages.Select(message => message.Position.ToString()), heard.Select(message => message.Position));
        var counts = stored.Messages.Select(message => message.Position!.Value.Count).ToList();
        Assert.Equal(counts.Distinct().Order(), counts);
        Assert.Equal(counts[^1], stored.Head);
    }

    [Fact]
    public async Task Every_subscriber_sees_racing_publishers_in_the_order_of_the_history()
    {
        Subscription<int>[] subscribers =
            [await _rig.Host.Server.SubscribeAsync<int>("/a/*"), await _rig.Host.Server.SubscribeAsync<int>("/a/**")];

        await Task.WhenAll(Enumerable.Range(0, 8).Select(publisher => Task.Run(async () =>
        {
            for (var i = 0; i < 25; i++)
            {
                await _rig.PublishAsync($"/a/{publisher}", (publisher * 100) + i);
            }
        })));

        var stored = Numbers(await _rig.LastAsync("/a/*"));
        Assert.Equal(200, stored.Length);
        foreach (var subscriber in subscribers)
        {
            Assert.Equal(stored, (await subscriber.FirstAsync(200)).Select(message => message.Data));
        }
    }

    [Fact]
    public async Task All_up_to_a_head_has_been_dispatched_when_it_is_read()
    {
        var broker = _rig.Host.Services.GetRequiredService<BrokerApi>();
        var session = new SessionReader(broker, Caller.Server, "in-process").Session;
        Assert.Null(await broker.ConnectAsync(session).InTime());
        var subscribed = await broker.SubscribeAsync(session, "/a/x").InTime();
        subscribed.Start();

        var publishing = Task.Run(async () =>
        {
            for (var first = 0; first < 1000; first += 50)
            {
                await _rig.PublishRangeAsync("/a/x", first, first + 49);
            }
        });

        var heard = subscribed.Position!.Value.Count;
        for (var done = false; !done; await Task.Yield())
        {
            done = publishing.IsCompleted;
            var head = (await _rig.ReadAsync(new("/a/x") { Last = done ? 0 : Random.Shared.Next(2) })).Head;
            while (session.Take() is { } delivery)
            {
                heard = delivery[delivery.Count - 1].Position!.Value.Count;
            }

            Assert.True(heard >= head, $"The head was {head} with only {heard} dispatched.");
        }

        await publishing;
    }

    [Fact]
    public async Task Each_message_comes_back_with_the_time_that_it_was_stored()
    {
        var first = _rig.Time.GetUtcNow().ToUnixTimeMilliseconds();
        await _rig.PublishAsync("/a/x", 1);
        _rig.Time.Advance(TimeSpan.FromMilliseconds(7));
        await _rig.PublishAsync("/a/y", 2);
        _rig.Time.Advance(TimeSpan.FromMilliseconds(7));

        Assert.Equal([first, first + 7], (await _rig.LastAsync("/a/*")).Messages.Select(message => message.StoredAt));
    }

    [Fact]
    public async Task A_message_comes_back_with_all_its_parts_and_its_rule()
    {
        var sent = _rig.Ruled(new Message("/a/é 🔔", "\"text\""u8.ToArray(), new Extras("\"e\":1.0,"u8.ToArray(), "\"f\":2,"u8.ToArray()),
            new Bodies(new SocketBody(SocketFrame.Binary, [0, 255]), new StreamBody([1], Close: true)))
        { User = "ann", IsText = true, Audience = new MessageAudience { Except = "other" } });
        await _rig.Engine.PublishAsync(sent).InTime();

        var read = Assert.Single((await _rig.LastAsync("/a/é 🔔")).Messages);

        Assert.Equal(MessageCodec.Encode(sent), MessageCodec.Encode(read));
        Assert.Same(sent.Rule, read.Rule);
    }

    [Fact]
    public async Task The_position_of_an_unused_namespace_resumes_its_first_messages()
    {
        var empty = await _rig.ReadAsync(new("/a/x") { Last = 5 });
        Assert.Equal((0, empty.Head, empty.Head), (empty.Messages.Count, empty.Start.Count, empty.Through));
        Assert.Equal(empty.Start, Position.Parse(empty.Start.ToString()));

        await _rig.PublishRangeAsync("/a/x", 1, 2);

        var page = await _rig.SinceAsync("/a/x", empty.Start);
        Assert.Equal([1, 2], Numbers(page));
        Assert.Equal(empty.Start, page.Start);
        Assert.True(page.LostThrough <= page.Start.Count);
    }

    [Fact]
    public async Task A_foreign_unknown_or_future_position_starts_at_the_head()
    {
        var foreign = await _rig.HeadAsync("/b/x");
        await _rig.PublishRangeAsync("/a/x", 1, 3);
        var head = await _rig.HeadAsync("/a/x");

        foreach (var position in new[] { foreign, Position.Unknown, head with { Count = head.Count + 1 }, head with { Count = long.MaxValue } })
        {
            var page = await _rig.SinceAsync("/a/x", position);
            Assert.Equal((head, 0), (page.Start, page.Messages.Count));
        }
    }

    [Theory]
    [InlineData("/a", new[] { 0 })]
    [InlineData("/a/x", new[] { 1 })]
    [InlineData("/a/*", new[] { 1, 4, 5, 6 })]
    [InlineData("/a/x/*", new[] { 2 })]
    [InlineData("/a/x/**", new[] { 2, 3 })]
    [InlineData("/a/%/*", new[] { 7 })]
    [InlineData("/a/[x]?/*", new int[0])]
    [InlineData("/a/**", new[] { 1, 2, 3, 4, 5, 6, 7 })]
    public async Task A_pattern_reads_just_the_channels_that_it_matches(string pattern, int[] expected)
    {
        var start = await _rig.HeadAsync(pattern);
        string[] channels = ["/a", "/a/x", "/a/x/y", "/a/x/y/z", "/a/xy", "/a/X", "/a/x0", "/a/%/y", "/ab/x", "/A/x"];
        await Task.WhenAll([.. channels.Select((channel, number) => _rig.PublishAsync(channel, number))]);

        Assert.Equal(expected, Numbers(await _rig.SinceAsync(pattern, start)));
        Assert.Equal(expected.TakeLast(2), Numbers(await _rig.LastAsync(pattern, 2)));
    }

    [Fact]
    public async Task A_page_ends_at_its_count_or_size_and_the_next_goes_on_from_it()
    {
        await _rig.PublishRangeAsync("/a/x", 10, 19);
        var size = _rig.MessageOf("/a/x", 10).Size;

        foreach (var query in new HistoryQuery[] { new("/a/x") { MostMessages = 3 }, new("/a/*") { MostBytes = 3 * size }, new("/a/x") { MostBytes = 1 } })
        {
            var page = await _rig.ReadAsync(query with { Last = 10 });
            Assert.InRange(page.Messages.Count, 1, query.MostBytes == 1 ? 1 : 3);
            Assert.InRange(page.Through, page.Messages[^1].Position!.Value.Count, page.Head - 1);
            Assert.Equal(Enumerable.Range(10, 10), Numbers(await _rig.ReadAllAsync(query with { Last = 10 })));
        }
    }

    [Fact]
    public async Task A_count_bounds_each_channel_and_its_loss_is_not_a_neighbours()
    {
        var start = await _rig.HeadAsync("/a/**");
        await _rig.PublishAsync("/a/three/quiet", 0);
        await _rig.PublishRangeAsync("/a/three/busy", 1, 2);
        var afterTwo = await _rig.HeadAsync("/a/**");
        await _rig.PublishRangeAsync("/a/three/busy", 3, 5);

        var (busy, quiet, both) =
            (await _rig.SinceAsync("/a/three/busy", start),
                await _rig.SinceAsync("/a/three/quiet", start),
                await _rig.SinceAsync("/a/three/*", start));

        Assert.Equal([[3, 4, 5], [0], [0, 3, 4, 5]], [Numbers(busy), Numbers(quiet), Numbers(both)]);
        Assert.Equal((afterTwo.Count, afterTwo.Count), (busy.LostThrough, both.LostThrough));
        Assert.True(quiet.LostThrough <= start.Count);
        Assert.True((await _rig.SinceAsync("/a/*", start)).LostThrough <= start.Count);
        Assert.True((await _rig.SinceAsync("/a/three/*", afterTwo)).LostThrough <= afterTwo.Count);
    }

    [Theory, InlineData("/a/brief/x"), InlineData("/a/**")]
    public async Task A_message_is_gone_and_counted_as_lost_as_soon_as_it_is_past_its_age(string pattern)
    {
        var start = await _rig.HeadAsync(pattern);
        await _rig.PublishAsync("/a/brief/x", 1);
        var first = await _rig.HeadAsync(pattern);
        _rig.Time.Advance(Age - TimeSpan.FromMilliseconds(1));
        await _rig.PublishAsync("/a/brief/x", 2);
        Assert.Equal(2, (await _rig.SinceAsync(pattern, start)).Messages.Count);

        _rig.Time.Advance(TimeSpan.FromMilliseconds(1));

        var page = await _rig.SinceAsync(pattern, start);
        Assert.Equal([2], Numbers(page));
        Assert.Equal(first.Count, page.LostThrough);
    }

    [Fact]
    public async Task A_wildcard_over_hundreds_of_channels_reads_and_tells_of_losses_as_one_over_few_does()
    {
        var model = new HistoryModel(seed: 5);
        string[] places = ["/a/three", "/a/brief", "/a/both"];
        await model.PublishAsync(_rig, [.. places.SelectMany(place => Enumerable.Range(0, 150).Select(number => $"{place}/{number}"))]);

        await model.RunAsync(_rig, steps: 200);
    }

    [Fact]
    public async Task A_loss_is_still_told_long_after_its_channel_has_emptied()
    {
        var start = await _rig.HeadAsync("/a/**");
        await _rig.PublishAsync("/a/brief/x", 1);
        var head = await _rig.HeadAsync("/a/**");

        foreach (var wait in new[] { TimeSpan.FromMinutes(5), TimeSpan.FromDays(8), TimeSpan.FromMinutes(5) })
        {
            _rig.Leap(wait);
            foreach (var pattern in new[] { "/a/brief/x", "/a/**" })
            {
                var page = await _rig.SinceAsync(pattern, start);
                Assert.Empty(page.Messages);
                Assert.True(page.Start != start || page.LostThrough == head.Count, $"No loss was told for {pattern}.");
            }
        }
    }

    [Fact]
    public async Task The_longest_age_keeps_a_message()
    {
        await _rig.DisposeAsync();
        await DeleteStoreAsync();
        _rig = await StartAsync(await CreateStoreAsync(), rules: [new() { Match = "/**", History = new() { Age = TimeSpan.MaxValue } }]);

        await _rig.PublishAsync("/a", 1);

        Assert.Single((await _rig.LastAsync("/a")).Messages);
    }

    [Theory, InlineData(1), InlineData(2), InlineData(3)]
    public async Task Random_publishes_waits_and_reads_agree_with_a_plain_list(int seed) =>
        await new HistoryModel(seed).RunAsync(_rig, steps: 150);

    [Theory, InlineData("/a/x"), InlineData("/a/plain/x")]
    public async Task A_key_stops_repeats_for_its_lifetime(string channel)
    {
        var live = await _rig.Host.Server.SubscribeAsync<int>(channel);

        var racing = await Task.WhenAll(
            _rig.PublishAsync(channel, 1, "k"), _rig.PublishAsync(channel, 2, "k"), _rig.PublishAsync(channel, 3, "other"));
        _rig.Time.Advance(Age - TimeSpan.FromMilliseconds(1));
        var late = await _rig.PublishAsync(channel, 4, "k");
        _rig.Time.Advance(TimeSpan.FromMilliseconds(1));
        var expired = await _rig.PublishAsync(channel, 5, "k");
        var renewed = await _rig.PublishAsync(channel, 6, "k");

        Assert.Equal([true, false, true, false, true, false], [.. racing, late, expired, renewed]);
        Assert.Equal([1, 3, 5], (await live.FirstAsync(3)).Select(message => message.Data));
        Assert.Equal(channel == "/a/x" ? [1, 3, 5] : [], Numbers(await _rig.LastAsync("/a/**")));
    }

    [Fact]
    public async Task A_message_is_given_its_position_and_a_repeat_that_of_the_first()
    {
        async Task<Position?> PublishAsync(string key)
        {
            var message = _rig.MessageOf("/a/x", 1);
            await _rig.Engine.PublishAsync(message, Key(key) with { KeepsPosition = true }).InTime();
            return message.Position;
        }

        var racing = await Task.WhenAll(PublishAsync("k"), PublishAsync("other"), PublishAsync("k"));
        var stored = (await _rig.LastAsync("/a/**")).Messages;
        Assert.Equal([stored[0].Position, stored[1].Position, stored[0].Position, stored[0].Position], [.. racing, await PublishAsync("k")]);

        _rig.Time.Advance(Age);
        var renewed = await PublishAsync("k");
        Assert.Equal((renewed, stored[1].Position?.Count + 1), (await PublishAsync("k"), renewed?.Count));
    }

    [Fact]
    public async Task Records_are_kept_by_set_and_listed_in_ordinal_order()
    {
        // The last two are in one order as UTF-16 and in the other as UTF-8.
        string[] keys = ["", "B", "a", "a\0b", "é", "🔔", "\uFF21"];
        await _rig.Records.PutAsync("set", [.. keys.Reverse().Select(key => KeyValuePair.Create(key, key))]).InTime();
        await _rig.Records.PutAsync("set/other", [new("a", "other")]).InTime();

        Assert.Equal(keys.Select(key => KeyValuePair.Create(key, key)), await _rig.Records.ListAsync("set").InTime());
        Assert.Equal("", await _rig.Records.GetAsync("set", "").InTime());
        Assert.Equal("other", await _rig.Records.GetAsync("set/other", "a").InTime());
        Assert.Null(await _rig.Records.GetAsync("set", "A").InTime());
        Assert.Empty(await _rig.Records.ListAsync("Set").InTime());
    }

    [Fact]
    public async Task Writes_of_records_take_effect_in_the_order_made()
    {
        await Task.WhenAll(
            _rig.Records.RemoveAsync("set", ["absent"]).InTime(),
            _rig.Records.PutAsync("set", [new("a", "1"), new("b", "1"), new("c", "1")]).InTime(),
            _rig.Records.RemoveAsync("set", ["a", "b"]).InTime(),
            _rig.Records.PutAsync("set", [new("b", "2"), new("c", "2")]).InTime(),
            _rig.Records.PutAsync("set", []).InTime(),
            _rig.Records.RemoveAsync("set", []).InTime());

        Assert.Equal([new("b", "2"), new("c", "2")], await _rig.Records.ListAsync("set").InTime());
    }

    [Fact]
    public async Task One_of_many_racing_adds_wins()
    {
        var added = await Task.WhenAll(
            Enumerable.Range(0, 20).Select(number => Task.Run(() => _rig.Records.AddAsync("set", "key", $"{number}").InTime())));

        Assert.Single(added, won => won);
        Assert.Equal($"{Array.IndexOf(added, true)}", await _rig.Records.GetAsync("set", "key").InTime());
    }

    [Fact]
    public async Task Joins_and_leaves_tell_of_a_channels_first_and_last_member()
    {
        var members = _rig.Engine.Members;
        var (ann, bob) = (MemberOf("ann"), MemberOf("Bob"));

        Assert.Equal([new MemberChange(true, true)], await members.ChangeAsync("/room", [new(ann, IsPresent: true)]).InTime());
        Assert.Equal([new MemberChange(true, false)], await members.ChangeAsync("/room", [new(bob, IsPresent: true)]).InTime());
        Assert.Equal([new MemberChange(false, false)], await members.ChangeAsync("/room", [new(bob, IsPresent: true)]).InTime());
        Assert.Equal([bob.Json, ann.Json], (await members.ListAsync("/room").InTime()).Select(member => member.Json));
        Assert.Empty(await members.ListAsync("/other").InTime());
        Assert.Equal([new MemberChange(true, false)], await members.ChangeAsync("/room", [new(ann, IsPresent: false)]).InTime());
        Assert.Equal([new MemberChange(false, false)], await members.ChangeAsync("/room", [new(ann, IsPresent: false)]).InTime());
        Assert.Equal([new MemberChange(true, true)], await members.ChangeAsync("/room", [new(bob, IsPresent: false)]).InTime());
        Assert.Equal([new MemberChange(false, false)], await members.ChangeAsync("/room", [new(bob, IsPresent: false)]).InTime());

        await members.ChangeAsync("/hall", [new(ann, IsPresent: true)]).InTime();
        var swapped = await members.ChangeAsync("/hall", [new(ann, IsPresent: false), new(bob, IsPresent: true)]).InTime();
        Assert.Equal([new MemberChange(true, true), new MemberChange(true, true)], swapped);
        Assert.Empty(await members.ListAsync("/room").InTime());

        static Member MemberOf(string user) => new(Encoding.UTF8.GetBytes($$"""{"user":"{{user}}","info":[1.0]}"""));
    }

    [Fact]
    public async Task A_lone_node_answers_its_own_question()
    {
        _rig.Engine.Nodes.Answer("reverse", request => Task.FromResult<byte[]>([.. request.Reverse()]));

        Assert.Equal([2, 1], Assert.Single(await _rig.Engine.Nodes.AskAllAsync("reverse", [1, 2]).InTime()));
        Assert.NotEmpty(_rig.Engine.Nodes.Self);
    }

    [Fact]
    public async Task A_stop_dispatches_what_was_accepted()
    {
        var live = await _rig.Host.Server.SubscribeAsync<int>("/a/x");
        var publishing = _rig.PublishRangeAsync("/a/x", 1, 200);

        await _rig.Host.StopAsync();

        await publishing;
        Assert.Equal(Enumerable.Range(1, 200), (await live.FirstAsync(201)).Select(message => message.Data));
    }
}
