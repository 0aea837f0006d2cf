namespace Belfry.Tests.Transport;

public abstract class MessageLimitTests(TransportMode transport) : CarrierTests(transport)
{
    private const int Limit = 1024 * 1024;

    private static readonly Frame s_tooBig = Frame.OfClose(1009, "The message is larger than limits.maxMessageBytes (1048576)");

    public static MatrixTheoryData<string, int> Sizes => new(["whole", "fragments", "deflated", "incompressible"], [Limit - 1, Limit, Limit + 1]);

    [Theory]
    [MemberData(nameof(Sizes))]
    public async Task A_message_is_refused_only_when_over_the_limit(string form, int size)
    {
        Server.Options = options => options.WebSocket.Compression = true;
        var (client, handler) = await OpenAsync("Sec-WebSocket-Extensions: permessage-deflate");
        var message = form == "deflated" ? new byte[size] : Noise(size);

        await client.SendAsync(form switch
        {
            "whole" => [Frame.OfBinary(message)],
            "fragments" => [new(Frame.Binary), .. message.Chunk(100_000).Select(part => new Frame(Frame.Continuation, part)), new(Frame.Final)],
            _ => new Frame[] { new(Frame.Final | Frame.Deflated | Frame.Binary, Frame.Deflate(message)) },
        });

        if (size <= Limit)
        {
            Assert.Equal(Frame.OfBinary(message), (await client.ReadFrameAsync()).Inflated());
            return;
        }

        await client.ExpectAsync(s_tooBig);
        await client.SendAsync(Frame.OfClose(1009));
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        Assert.Equal(0, handler.Received);
    }

    [Theory]
    [InlineData(Limit + 1)]
    [InlineData((1L << 32) + 5)]
    [InlineData(1L << 62)]
    [InlineData(long.MaxValue)]
    public async Task A_header_that_claims_too_much_is_refused_before_any_payload(long length)
    {
        var (client, _) = await OpenAsync();
        await client.SendAsync(Frame.Header(Frame.Final | Frame.Binary, length));

        await client.ExpectAsync(s_tooBig);
        Server.Time.Advance(TimeSpan.FromSeconds(10));
        Assert.Equal(Ending.Reset, await client.ReadEndAsync());
    }

    [Fact]
    public async Task A_deflate_bomb_is_refused()
    {
        Server.Options = options => options.WebSocket.Compression = true;
        var (client, _) = await OpenAsync("Sec-WebSocket-Extensions: permessage-deflate");
        await client.SendAsync(Frame.DeflateBomb());

        await client.ExpectAsync(s_tooBig);
    }

    [Fact]
    public async Task The_limit_can_be_set_and_does_not_count_control_frames()
    {
        Server.Options = options => options.Limits.MaxMessageBytes = 4;
        var (client, _) = await OpenAsync();

        await client.SendAsync(new Frame(Frame.Final | Frame.Ping, "longer than four"), Frame.OfText("four"), Frame.OfText("five!"));

        await client.ExpectAsync(
            new Frame(Frame.Final | Frame.Pong, "longer than four"),
            Frame.OfText("four"),
            Frame.OfClose(1009, "The message is larger than limits.maxMessageBytes (4)"));
    }

    public sealed class Native() : MessageLimitTests(TransportMode.Auto);

    public sealed class Portable() : MessageLimitTests(TransportMode.Portable);

    public sealed class NativeTls : MessageLimitTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
