using System.Net.Http.Headers;
using System.Text;
using System.Text.Json;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.AspNetCore.Api;

internal sealed record ApiReply(int Status, string Text, HttpResponseHeaders Headers)
{
    public JsonElement Json => Wire.Parse(Text);

    public string? Header(string name) => Headers.TryGetValues(name, out var values) ? string.Join(", ", values) : null;

    public ApiReply AssertOk()
    {
        Assert.True(Status == 200, $"{Status} {Text}");
        return this;
    }

    public void AssertIs(string json) => AssertOk().Json.AssertIs(json);

    public void AssertRefused(int status, string cause)
    {
        Assert.Contains(cause, Text.StartsWith('{') ? Json.Text("msg") : Text);
        Assert.Equal(status, Status);
    }
}

/// <summary>A backend's view of a test host.</summary>
internal static class ApiCalls
{
    public const string Key = "the:api-key";
    public const string Secret = TestTokens.Secret;

    public static (string, string) NoKey => ("Authorization", "");

    public static Task<TestHost> StartAsync(
        FakeTimeProvider? time = null, Action<BelfryOptions>? options = null, Action<BelfryBuilder>? belfry = null,
        Action<WebApplication>? app = null) =>
        TestHost.StartAsync(time: time, belfry: belfry, app: app, options: settings =>
        {
            (settings.ApiKey, settings.Tokens.Secret, settings.Bayeux.Timeout) = (Key, Secret, TimeSpan.FromDays(1));
            options?.Invoke(settings);
        });

    public static ChannelRule OpenRule(string match, int? history = null, bool presence = false) =>
        new() { Match = match, Subscribe = AllowedTo.Anyone, History = history is null ? null : new() { Count = history }, Presence = presence };

    public static (string, string) Bearer(string token) => ("Authorization", "Bearer " + token);

    public static string Token(object claims, string secret = Secret) => TestTokens.Sign(claims, Encoding.UTF8.GetBytes(secret));

    public static Task<BayeuxSocketClient> JoinAsAsync(this TestHost host, object user, params string[] patterns) =>
        host.SocketAsync(Bearer(Token(new { sub = user }))).JoinAsync(patterns);

    public static Task<ApiReply> CallAsync(this TestHost host, string request, string? json = null, params (string, string)[] headers) =>
        host.SendAsync(request, json is null ? null : new StringContent(json, Encoding.UTF8, "application/json"), headers);

    /// <summary>Sends <c>METHOD /path</c> with the API key, unless the headers have an authorization of their own.</summary>
    public static async Task<ApiReply> SendAsync(
        this TestHost host, string request, HttpContent? body, params (string Name, string Value)[] headers)
    {
        var parts = request.Split(' ', 2);
        using var message = new HttpRequestMessage(new HttpMethod(parts[0]), $"http://{host.Url.Authority}{parts[1]}") { Content = body };
        foreach (var (name, value) in headers.Append(Bearer(Key)).DistinctBy(header => header.Item1).Where(header => header.Item2.Length > 0))
        {
            message.Headers.TryAddWithoutValidation(name, value);
        }

        using var response = await host.Http.SendAsync(message);
        return new ApiReply((int)response.StatusCode, await response.Content.ReadAsStringAsync(), response.Headers);
    }

    public static string Items(params IEnumerable<string> items) => $$"""{"items":[{{string.Join(',', items)}}]}""";

    public static Task<ApiReply> PublishItemsAsync(this TestHost host, params IEnumerable<string> items) =>
        host.CallAsync("POST /publish/", Items(items));

    /// <summary>The data of all that the client has coming, found by sending a last message on a channel that it hears.</summary>
    public static async Task<List<string>> HeardAsync(this TestHost host, BayeuxClient client, string channel)
    {
        await host.Server.PublishAsync(channel, "end");
        List<string> heard = [];
        while (await client.NextDataAsync() is [not "\"end\"" and var data])
        {
            heard.Add(data);
        }

        return heard;
    }
}
