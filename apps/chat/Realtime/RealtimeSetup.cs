using Belfry.Chat.Reading;
using Belfry.Chat.SignIn;
using Belfry.Chat.Storage;

namespace Belfry.Chat.Realtime;

internal static class RealtimeSetup
{
    public static IServiceCollection AddRealtime(this IServiceCollection services, DataFolder data, SigningKeys keys)
    {
        services
            .AddBelfry(options =>
            {
                options.Channels = [.. ChatChannels.Rules];
                options.Tokens.Secret = $"base64:{Convert.ToBase64String(keys.Channel.Key)}";
                options.Limits.MaxMessageBytes = 64 * 1024;
                options.Limits.MaxPublishRate = 20;
            })

            // So that a restart forgets neither who was in a room nor whose tokens were revoked.
            .UseSqlite(data.PathOf("belfry"))
            .OnIncoming(ReadStateHook.RunAsync);
        return services.AddSingleton<Pushes>().AddSingleton<ChannelTokens>();
    }
}
