using System.Text;
using Belfry.SocketIo;

namespace Belfry.Tests.AspNetCore.SocketIo;

public sealed class UnusualSpellingTests
{
    [Theory]
    [InlineData("""{"\u0065vent":"said","attributes":1}""", """42["said",1]""")]
    [InlineData("""{"\u0024binary":"AA=="}""", """451-["/a",{"_placeholder":true,"num":0}]""")]
    [InlineData("""{"event":"\/b\ud800","args":[]}""", """42["/a",{"event":"\/b\ud800","args":[]}]""")]
    [InlineData("""{"event":"\u002Fb\ud800","args":[]}""", """42["/a",{"event":"\u002Fb\ud800","args":[]}]""")]
    [InlineData("\"\\\\u00\"", """42["/a","\\u00"]""")]
    public void Escapes_in_published_data_mean_what_they_mean_in_JSON(string data, string packet)
    {
        var frames = new Message("/a", Encoding.UTF8.GetBytes(data)).Encode(EventFormats.Usual);

        Assert.Equal(packet, Encoding.UTF8.GetString(Frames.First(frames).Packet));
    }

    [Theory]
    [InlineData("1\0:3")]
    [InlineData("+1:3")]
    [InlineData(" 1:3")]
    public void The_length_of_a_polled_packet_is_digits_alone(string body) =>
        Assert.Null(PollBody.Split(Encoding.UTF8.GetBytes(body), EngineVersion.Three, isBinary: false));
}
