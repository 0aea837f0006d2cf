using System.Text;

namespace Belfry.Tests.Core.Json;

public sealed class JsonMemberTests
{
    [Theory]
    [InlineData("""{"a":1,"b":{"a":2},"a":[3]}""", "a", "[3]")]
    [InlineData("""{"\u0061": "x" }""", "a", "\"x\"")]
    [InlineData("""{"\ud800":1,"é":2}""", "é", "2")]
    [InlineData("""{"ab":1,"b":{"a":2}}""", "a", "")]
    [InlineData("""["a",1]""", "a", "")]
    [InlineData("", "a", "")]
    public void The_last_member_of_a_name_is_found_however_the_name_is_spelled(string json, string name, string value) =>
        Assert.Equal(value, Encoding.UTF8.GetString(JsonText.Member(Encoding.UTF8.GetBytes(json), name)));
}
