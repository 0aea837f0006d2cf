using System.Text;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class CrossOriginTests
{
    [Theory]
    [InlineData("text/plain", "message=%7B%22channel%22%3A%22%2Fa%22%2C%22data%22%3A%22%C3%A9%2B+%26%22%7D", "\"é+ &\"")]
    [InlineData("application/x-www-form-urlencoded", """message={"channel":"/a","data":1}""", "1")]
    [InlineData("application/octet-stream", """other_message=0&message={"channel":"/a","data":"a=b"}&last=2""", "\"a=b\"")]
    [InlineData(null, """message=[{"channel":"/a","data":1}]""", "1")]
    public async Task Any_post_that_is_not_labelled_json_is_read_as_a_form(string? type, string form, string data)
    {
        await using var host = await TestHost.StartAsync();
        var client = await host.Poller(Via.CrossOrigin).JoinAsync("/a");
        using var body = new ByteArrayContent(Encoding.UTF8.GetBytes(form)) { Headers = { ContentType = type is null ? null : new(type) } };

        using var response = await host.Http.PostAsync("/faye", body);

        Assert.Equal("""[{"channel":"/a","successful":true}]""", await response.Content.ReadAsStringAsync());
        Assert.Equal("application/json; charset=utf-8", response.Content.Headers.ContentType?.ToString());
        Assert.Equal([data], await client.NextDataAsync());
    }
}
