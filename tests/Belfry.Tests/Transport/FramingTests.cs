namespace Belfry.Tests.Transport;

public abstract class FramingTests(TransportMode transport) : CarrierTests(transport)
{
    private const int Final = Frame.Final;

    [Fact]
    public async Task Messages_of_every_length_form_come_back_whole()
    {
        var (client, _) = await OpenAsync();
        foreach (var length in new[] { 0, 1, 125, 126, 127, 65_535, 65_536, 300_000 })
        {
            await client.ExpectEchoAsync(new string('a', length));
            await client.SendAsync(Frame.OfBinary(Noise(length)));
            await client.ExpectAsync(Frame.OfBinary(Noise(length)));
        }
    }

    [Fact]
    public async Task Fragments_are_joined_and_pings_between_them_are_answered_at_once()
    {
        var (client, _) = await OpenAsync();

        await client.SendAsync(new Frame(Frame.Text), new Frame(Frame.Continuation, "one "), new Frame(Final | Frame.Ping, "first"));
        await client.ExpectAsync(new Frame(Final | Frame.Pong, "first"));
        await client.SendAsync(new Frame(Frame.Continuation, "two"), new Frame(Final | Frame.Pong, "unasked"), new Frame(Final | Frame.Ping, Noise(125)));
        await client.ExpectAsync(new Frame(Final | Frame.Pong, Noise(125)));
        await client.SendAsync(new Frame(Final | Frame.Continuation));
        await client.ExpectAsync(Frame.OfText("one two"));
    }

    [Fact]
    public async Task Characters_may_be_split_across_fragments()
    {
        var (client, _) = await OpenAsync();
        var whole = Frame.OfText("aé€😀\U0010FFFF");

        await client.SendAsync([new Frame(Frame.Text), .. whole.Payload.Select(part => new Frame(Frame.Continuation, [part])), new Frame(Final)]);

        await client.ExpectAsync(whole);
    }

    [Theory]
    [InlineData("80")]
    [InlineData("C0AF")]
    [InlineData("E080")]
    [InlineData("EDA0")]
    [InlineData("F490")]
    [InlineData("E28241")]
    [InlineData("FF")]
    public async Task Bad_text_is_refused_without_waiting_for_the_rest_of_its_frame(string hex)
    {
        var (client, handler) = await OpenAsync();

        await client.SendAsync([.. Frame.Header(Final | Frame.Text, 100, mask: 0), .. "good"u8, .. Convert.FromHexString(hex)]);

        Assert.Equal((1007, "The text is not valid UTF-8"), await client.ReadCloseAsync());
        Assert.Equal(0, handler.Received);
    }

    [Fact]
    public async Task Text_may_not_end_inside_a_character_but_binary_may()
    {
        var (client, _) = await OpenAsync();

        await client.SendAsync(Frame.OfBinary([0xe2, 0x82]), new Frame(Frame.Text, [0xe2, 0x82]), new Frame(Final));

        await client.ExpectAsync(Frame.OfBinary([0xe2, 0x82]));
        Assert.Equal(1007, (await client.ReadCloseAsync()).Code);
    }

    [Theory]
    [InlineData("8100", "must be masked")]
    [InlineData("C18000000000", "reserved bit")]
    [InlineData("A18000000000", "reserved bit")]
    [InlineData("998000000000", "reserved bit")]
    [InlineData("838000000000", "opcode")]
    [InlineData("878000000000", "opcode")]
    [InlineData("8B8000000000", "opcode")]
    [InlineData("8F8000000000", "opcode")]
    [InlineData("098000000000", "control frame")]
    [InlineData("89FE007E00000000", "control frame")]
    [InlineData("808000000000", "no message to continue")]
    [InlineData("018000000000818000000000", "inside another")]
    [InlineData("82FF800000000000000000000000", "length")]
    public async Task A_broken_frame_ends_the_connection_with_1002_after_what_came_before_it(string hex, string words)
    {
        var (client, handler) = await OpenAsync();

        await client.SendAsync([.. Frame.OfText("before").ToMasked(), .. Convert.FromHexString(hex), .. Frame.OfText("after").ToMasked()]);

        await client.ExpectAsync(Frame.OfText("before"));
        var (code, reason) = await client.ReadCloseAsync();
        Assert.Equal(1002, code);
        Assert.Contains(words, reason);
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        Assert.Null(await handler.Closing.Task.InTime());
        Assert.Equal(1, handler.Received);
        client.Dispose();
        await UntilNoSocketsAsync();
    }

    public sealed class Native() : FramingTests(TransportMode.Auto);

    public sealed class Portable() : FramingTests(TransportMode.Portable);

    public sealed class NativeTls : FramingTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
