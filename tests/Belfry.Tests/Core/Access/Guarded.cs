using Belfry.Tests.AspNetCore.SocketIo;
using Belfry.Tests.Support;
using Microsoft.Extensions.Time.Testing;

namespace Belfry.Tests.Core.Access;

/// <summary>Hosts that check tokens, and their rules.</summary>
internal static class Guarded
{
    public const string ApiKey = "the-api-key-that-no-log-may-show";

    public static ChannelRule Rule(string match, AllowedTo subscribe = AllowedTo.Server, AllowedTo publish = AllowedTo.Server) =>
        new() { Match = match, Subscribe = subscribe, Publish = publish };

    /// <summary>It is also open to everyone, which rules must override.</summary>
    public static Task<TestHost> StartAsync(
        ChannelRule[] rules, Via via = Via.LongPolling, FakeTimeProvider? time = null, Action<BelfryOptions>? options = null,
        Action<BelfryBuilder>? belfry = null) => TestHost.StartAsync(via.Carrier(), time, belfry: belfry, app: ChannelHost.MapEveryDoor, options: settings =>
        {
            (settings.Channels, settings.Tokens.Secret, settings.ApiKey) = ([.. rules], TestTokens.Secret, ApiKey);
            options?.Invoke(settings);
        });

    /// <summary>The error of a handshake with this token, or null if it is accepted.</summary>
    public static async Task<string?> ErrorOfAsync(this TestHost host, string token) =>
        (await host.Poller().GreetAsync(new { token })).Text("error");
}
