using System.Text;
using Belfry.Tests.Support;

namespace Belfry.Tests.AspNetCore.Http;

/// <summary>Request bodies as editors and shells leave them, at every door that takes one.</summary>
public sealed class SavedBodyTests
{
    private const string ApiKey = "the-key-of-these-tests";
    private const string Data = """{"event":"said","attributes":"Zürich"}""";
    private const string Publish = $$"""{"channel":"/a","data":{{Data}}}""";

    private static readonly (string Path, string Body)[] s_doors =
    [
        ("/faye", Publish),
        ("/publish/", $$"""{"items":[{"channel":"a","json-object":{{Data}}}]}"""),
        ("/control/notify?method=channels:a", Data),
    ];

    [Fact]
    public async Task Every_door_publishes_the_same_in_every_encoding_and_refuses_a_legacy_code_page()
    {
        await using var host = await TestHost.StartAsync(options: options => options.ApiKey = ApiKey);
        var subscriber = await host.SocketAsync().JoinAsync("/a");

        foreach (var (path, body) in s_doors)
        {
            Assert.Matches("^400 .*not valid UTF-8", await PostAsync(host, path, Encoding.Latin1.GetBytes(body)));
            foreach (var (encoding, withMark) in UnicodeForms.All)
            {
                Assert.StartsWith("200", await PostAsync(host, path, UnicodeForms.Save($"\n{body}\n", encoding, withMark)));
                Assert.Equal([Data], await subscriber.NextDataAsync());
            }
        }
    }

    [Fact]
    public async Task An_account_is_the_same_in_another_encoding()
    {
        await using var host = await TestHost.StartAsync(options: options => options.Accounts.Enabled = true);
        const string Account = """{"username":"zoé","password":"mot de passé"}""";

        Assert.StartsWith("200", await PostAsync(host, "/auth/register", UnicodeForms.Save(Account, "utf-16LE", withMark: true)));
        Assert.StartsWith("200", await PostAsync(host, "/auth/login", UnicodeForms.Save(Account, "utf-8", withMark: true)));
        Assert.Matches("^400 .*not valid UTF-8", await PostAsync(host, "/auth/login", Encoding.Latin1.GetBytes(Account)));
    }

    [Fact]
    public async Task Bayeux_answers_as_Faye_does_and_names_the_cause_in_a_header()
    {
        await using var host = await TestHost.StartAsync();
        (string Body, string Type, string Cause)[] cases =
        [
            (Publish, "application/x-www-form-urlencoded", "There is no message. Send it as application/json, or in a field named message"),
            (Publish, "multipart/form-data", "The body must be neither multipart nor compressed"),
            ("""{"channel":"/a","data":1,}""", "application/json", "The message is not valid JSON"),
            ("[7]", "application/json", "The message must be an object or an array of objects"),
        ];

        foreach (var (body, type, cause) in cases)
        {
            Assert.Equal($"400 Bad request {cause}", await PostAsync(host, "/faye", Encoding.UTF8.GetBytes(body), type));
        }
    }

    private static async Task<string> PostAsync(TestHost host, string path, byte[] body, string type = "application/json")
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, path)
        {
            Content = new ByteArrayContent(body) { Headers = { ContentType = new(type) } },
            Headers = { Authorization = path == "/faye" ? null : new("Bearer", ApiKey) },
        };
        using var response = await host.Http.SendAsync(request);
        var cause = response.Headers.TryGetValues("Belfry-Error", out var values) ? values.Single() : "";
        return $"{(int)response.StatusCode} {await response.Content.ReadAsStringAsync()} {cause}";
    }
}
