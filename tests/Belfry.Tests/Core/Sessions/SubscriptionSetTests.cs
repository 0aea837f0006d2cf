using Belfry.Sessions;

namespace Belfry.Tests.Core.Sessions;

public sealed class SubscriptionSetTests
{
    private SubscriptionSet _set;

    [Fact]
    public void Repeating_a_subscription_keeps_its_replay_going()
    {
        var (replaying, repeat) = (Replaying("/a"), new Subscription("/a"));
        Assert.Equal([true, false], [_set.Put(replaying), _set.Put(repeat)]);
        Assert.Same(repeat, _set.Replaying(replaying.Mark!));
        Assert.False(_set.TakeAllPlain);

        _set.GoLive(repeat);

        Assert.Null(_set.Replaying(replaying.Mark!));
        Assert.True(_set.TakeAllPlain);
    }

    [Fact]
    public void Resuming_anew_voids_the_earlier_replay()
    {
        var (first, second) = (Replaying("/a"), Replaying("/a"));
        _set.Put(first);
        _set.Put(second);

        Assert.Equal([true, false], [first.Mark!.IsVoid, second.Mark!.IsVoid]);
        Assert.Null(_set.Replaying(first.Mark));
        Assert.Same(second, _set.Remove("/a", voidsReplay: false));
        Assert.True(_set.TakeAllPlain);
    }

    [Fact]
    public void A_pattern_that_it_has_needs_no_room()
    {
        _set.Put(new Subscription("/a"));
        _set.Put(new Subscription("/b"));

        Assert.True(_set.HasRoomFor([new("/a"), new("/c"), new("/c")], most: 3));
        Assert.False(_set.HasRoomFor([new("/c"), new("/d")], most: 3));
    }

    private static Subscription Replaying(string pattern) => new(pattern) { Held = new HeldMessages(1024, canReadBack: true), Mark = new ReplayMark(pattern) };
}
