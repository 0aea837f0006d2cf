using Belfry.Contract;
using Belfry.Sessions;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Support;

/// <summary>For tests of rooms, streams and polls.</summary>
internal static class PlainDoors
{
    /// <summary>Anyone may do anything; <c>/kept/**</c> keeps so many messages a channel, and <c>/seen/*</c> has presence.</summary>
    public static Action<BelfryOptions> Rules(int kept = 100) => options =>
    {
        options.Channels.Add(new() { Match = "/kept/**", Subscribe = AllowedTo.Anyone, Publish = AllowedTo.Anyone, History = new() { Count = kept } });
        options.Channels.Add(new() { Match = "/other/*", Subscribe = AllowedTo.Anyone, History = new() { Count = kept } });
        options.Channels.Add(new() { Match = "/seen/*", Subscribe = AllowedTo.Anyone, Publish = AllowedTo.Anyone, Presence = true });
        options.Channels.Add(new() { Match = "/open/**", Subscribe = AllowedTo.Anyone, Publish = AllowedTo.Anyone });
    };

    public static Session[] OpenSessions(this TestHost host) => [.. host.Services.GetRequiredService<SessionRegistry>().Sessions];

    public static Task<HttpResponseMessage> GetAsync(
        this TestHost host, string path, HttpCompletionOption until, params (string Name, string Value)[] headers)
    {
        var request = new HttpRequestMessage(HttpMethod.Get, path);
        Array.ForEach(headers, header => request.Headers.TryAddWithoutValidation(header.Name, header.Value));
        return host.Http.SendAsync(request, until);
    }

    /// <summary>Starts a poll, and returns its reply-to-be once it is subscribed or has been answered.</summary>
    public static async Task<Task<HttpResponseMessage>> HoldPollAsync(this TestHost host, string path, params (string Name, string Value)[] headers)
    {
        var earlier = host.OpenSessions();
        var reply = host.GetAsync(path, HttpCompletionOption.ResponseContentRead, headers);
        await Deadline.UntilAsync(() =>
            reply.IsCompleted || host.OpenSessions().Except(earlier).Any(session => session.Door == "poll" && session.Subscriptions().Length > 0));
        return reply;
    }

    public static string? HeaderText(this HttpResponseMessage response, string name) =>
        response.Headers.NonValidated.TryGetValues(name, out var values) ? values.ToString() : null;

    /// <summary>Publishes as the server, with data or with bodies for particular doors.</summary>
    /// <returns>The message's position, if it has one.</returns>
    public static async Task<string?> PushAsync(this TestHost host, string channel, string json = "", Bodies? bodies = null)
    {
        var message = new Message(channel, System.Text.Encoding.UTF8.GetBytes(json), bodies: bodies);
        Assert.Null(await host.Services.GetRequiredService<BrokerApi>().PublishAsync(message, Requester.Server).InTime());
        return message.Position?.ToString();
    }
}
