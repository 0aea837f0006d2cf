using System.Net.WebSockets;

namespace Belfry.Tests.Transport;

public abstract class CompressionTests(TransportMode transport) : CarrierTests(transport)
{
    private const string Offer = "Sec-WebSocket-Extensions: permessage-deflate";
    private const string Agreed = "permessage-deflate; server_no_context_takeover; client_no_context_takeover";
    private const int DeflatedText = Frame.Final | Frame.Deflated | Frame.Text;

    private static readonly string s_repetitive = string.Concat(Enumerable.Repeat("ding dong ", 100));

    [Fact]
    public async Task Compression_is_off_by_default()
    {
        var (client, _) = await OpenAsync(Offer);

        Assert.DoesNotContain("Sec-WebSocket-Extensions", client.Handshake.Headers);
        await client.ExpectEchoAsync(s_repetitive);
        await client.SendAsync(new Frame(DeflatedText, Frame.Deflate([1])));
        Assert.Equal((1002, "A reserved bit is set"), await client.ReadCloseAsync());
    }

    [Theory]
    [InlineData("permessage-deflate", Agreed)]
    [InlineData("permessage-deflate; client_max_window_bits", Agreed)]
    [InlineData("permessage-deflate;client_max_window_bits=\"10\";\tserver_no_context_takeover", Agreed)]
    [InlineData("permessage-deflate; server_max_window_bits=15", Agreed + "; server_max_window_bits=15")]
    [InlineData("other, permessage-deflate; server_max_window_bits=10, permessage-deflate", Agreed)]
    [InlineData("permessage-deflate; server_max_window_bits=10", null)]
    [InlineData("permessage-deflate; client_max_window_bits=16", null)]
    [InlineData("permessage-deflate; client_max_window_bits; client_max_window_bits=9", null)]
    [InlineData("permessage-deflate; unknown", null)]
    [InlineData("x-webkit-deflate-frame", null)]
    public async Task The_first_offer_that_can_be_met_is_taken(string offers, string? answer)
    {
        var (client, _) = await OpenCompressingAsync($"Sec-WebSocket-Extensions: {offers}");
        await client.SendAsync(Frame.OfText(s_repetitive));

        var echo = await client.ReadFrameAsync();
        Assert.Equal(answer, client.Handshake.Headers.GetValueOrDefault("Sec-WebSocket-Extensions"));
        Assert.Equal(answer is null ? Frame.Final | Frame.Text : DeflatedText, echo.First);
        Assert.Equal(s_repetitive, echo.Inflated().PayloadText);
    }

    // The examples of RFC 7692 section 7.2.3, blocks that follow a final one or refer back past it, and an empty message with no bytes at all.
    [Theory]
    [InlineData("F248CDC9C90700", "Hello")]
    [InlineData("000500FAFF48656C6C6F00", "Hello")]
    [InlineData("F348CDC9C9070000", "Hello")]
    [InlineData("F24805000000FFFFCAC9C90700", "Hello")]
    [InlineData("F348CDC9C907000ACF2FCA490100", "HelloWorld")]
    [InlineData("F348CDC9C907000BCF2FCA49010000", "HelloWorld")]
    [InlineData("F348CDC9C90700F200110000", "HelloHello")]
    [InlineData("0300010000FFFFF248CDC9C90700", "Hello")]
    [InlineData("F248CDC9C907000000FFFF01", "Hello")]
    [InlineData("F348CDC9C90700", "Hello")]
    [InlineData("00", "")]
    [InlineData("", "")]
    public async Task Every_form_of_deflate_block_is_read(string hex, string text)
    {
        var (client, _) = await OpenCompressingAsync();
        await client.SendAsync(new Frame(DeflatedText, Convert.FromHexString(hex)));

        await client.ExpectAsync(Frame.OfText(text));
    }

    [Theory]
    [InlineData(DeflatedText, "FFFFFFFF", 1007)]
    [InlineData(DeflatedText, "F348CDC9C90700FFFF", 1007)]
    [InlineData(DeflatedText, "002000DFFF4865", 1007)]
    [InlineData(DeflatedText, "000100FEFFFF00", 1007)]
    [InlineData(Frame.Final | Frame.Deflated | Frame.Ping, "", 1002)]
    public async Task Bad_data_bad_text_and_compressed_control_frames_are_refused(int first, string hex, int code)
    {
        var (client, _) = await OpenCompressingAsync();
        await client.SendAsync(new Frame(first, Convert.FromHexString(hex)));

        Assert.Equal(code, (await client.ReadCloseAsync()).Code);
    }

    [Fact]
    public async Task Only_the_first_fragment_may_be_marked_as_compressed()
    {
        var (client, _) = await OpenCompressingAsync();
        Frame start = new(Frame.Deflated | Frame.Text, [0xf2, 0x48, 0xcd]), end = new(Frame.Final, [0xc9, 0xc9, 0x07, 0x00]);
        await client.SendAsync(start, end, start, end with { First = Frame.Final | Frame.Deflated });

        await client.ExpectAsync(Frame.OfText("Hello"), Frame.OfClose(1002, "A reserved bit is set"));
    }

    [Fact]
    public async Task The_dotnet_client_talks_compressed()
    {
        Server.Options = options => options.WebSocket.Compression = true;
        await Server.StartAsync();
        using var client = new ClientWebSocket { Options = { DangerousDeflateOptions = new(), CollectHttpResponseDetails = true } };
        client.Options.RemoteCertificateValidationCallback = TestCertificate.IsIt;
        await client.ConnectAsync(new Uri($"{(Server.UsesTls ? "wss" : "ws")}://{Server.EndPoint}/"), default).InTime();
        await Server.NextHandlerAsync();

        Assert.Equal([Agreed], client.HttpResponseHeaders!["Sec-WebSocket-Extensions"]);
        foreach (var message in new[] { Frame.OfText(s_repetitive), Frame.OfText(s_repetitive), Frame.OfText(""), Frame.OfBinary(Noise(100_000)) })
        {
            await client.SendAsync(message);
            Assert.Equal(message, await client.ReceiveMessageAsync());
        }
    }

    private Task<(RawWebSocket Client, EchoHandler Handler)> OpenCompressingAsync(string offer = Offer)
    {
        Server.Options = options => options.WebSocket.Compression = true;
        return OpenAsync(offer);
    }

    public sealed class Native() : CompressionTests(TransportMode.Auto);

    public sealed class Portable() : CompressionTests(TransportMode.Portable);

    public sealed class NativeTls : CompressionTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
