using Belfry.Sessions;

namespace Belfry.Tests.Core.Sessions;

public sealed class MailboxTests : ISkipReporter
{
    private readonly List<Message> _skipped = [];
    private Mailbox _mailbox = new(new LimitOptions { MaxQueueBytes = 4096 });

    [Fact]
    public void Only_the_delivery_that_finds_it_empty_is_signalled()
    {
        Assert.Equal([Added.First, Added.Quietly], [Add("/a"), Add("/b")]);
        Assert.Equal(["/a", "/b"], TakeAll());
        Assert.Equal(Added.First, Add("/c"));
    }

    [Fact]
    public void It_gives_nothing_while_paused_or_to_a_door_that_looked_before_the_resume()
    {
        var before = _mailbox.Resumes;
        _mailbox.Pause();
        Add("/a");
        Assert.Empty(TakeAll());

        Assert.Equal(Added.First, _mailbox.Resume());
        Assert.Null(_mailbox.Take(before));
        Assert.Equal(["/a"], TakeAll());
    }

    [Fact]
    public void One_message_may_pass_the_limit_but_nothing_may_wait_behind_it() =>
        Assert.Equal([Added.First, Added.TooMuch], [Add("/a", 5000), Add("/a")]);

    [Fact]
    public void It_reports_what_it_discards_and_puts_the_notices_first()
    {
        var rule = new Rule(new ChannelRule { Match = "/price", WhenSlow = WhenSlow.KeepLatest });
        Add("/price", 3000, rule);

        Assert.Equal(Added.First, Add("/price", 2000, rule));
        Assert.Equal(3000, Assert.Single(_skipped).Data.Length);
        Assert.Equal([Notice.Channel, "/price"], TakeAll());
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Closing_it_ends_a_wait_for_room_and_shuts_out_what_comes_later(bool keepsQueue)
    {
        Add("/a", 3000);
        var room = _mailbox.WaitForRoomAsync();
        Assert.False(room.IsCompleted);

        _mailbox.Close(keepsQueue);
        Add("/b");

        Assert.True(room.IsCompleted);
        Assert.Equal(keepsQueue ? ["/a"] : [], TakeAll());
    }

    IEnumerable<Notice> ISkipReporter.Report(List<Message> skipped)
    {
        _skipped.AddRange(skipped);
        return skipped.Select(message => new Notice(Notice.Gap, message.Channel));
    }

    private Added Add(string channel, int bytes = 1, Rule? rule = null) => _mailbox.Add(new Message(channel, new byte[bytes]) { Rule = rule }, this);

    private List<string> TakeAll()
    {
        List<string> channels = [];
        while (_mailbox.Take() is { } delivery)
        {
            channels.Add(delivery[0].Channel);
        }

        return channels;
    }
}
