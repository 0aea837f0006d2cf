namespace Belfry.Tests.Core.History;

public sealed class PositionTests
{
    [Fact]
    public void Only_an_epoch_a_dash_and_a_count_that_fits_are_a_position()
    {
        Assert.Equal(new Position("1a", long.MaxValue), Position.Parse("1a-9223372036854775807"));
        Assert.All(
            ["", "7", "-7", "1a-", "1a--7", "1a-+7", "1a- 7", "1a-7 ", "1a-7\0", "1a-٣", "1a-9223372036854775808"],
            text => Assert.Null(Position.Parse(text)));
    }
}
