using Belfry.Sessions;

namespace Belfry.Tests.Core.Sessions;

public sealed class SessionIdTests
{
    // The chance that a given character is missing from a given place is below one in 10^24.
    [Fact]
    public void Ids_differ_and_every_place_takes_every_digit_and_small_letter()
    {
        var ids = Enumerable.Range(0, 2000).Select(_ => Session.NewId()).ToList();

        Assert.Distinct(ids);
        Assert.All(Enumerable.Range(0, 31), place =>
            Assert.Equal("0123456789abcdefghijklmnopqrstuvwxyz", string.Concat(ids.Select(id => id[place]).Distinct().Order())));
    }
}
