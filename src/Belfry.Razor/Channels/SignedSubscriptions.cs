using System.Text.Json.Nodes;
using Belfry.Engines;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Razor;

/// <summary>The hook that lets a page subscribe to a name that was signed for it. The channels' rule refuses all else.</summary>
internal static class SignedSubscriptions
{
    public static async ValueTask CheckAsync(HookContext context)
    {
        // Only a lone name: Allow() would let a whole list past the rules.
        if (context is not { Channel: "/meta/subscribe", IsServer: false, Subscriptions: [var channel] }
            || !channel.StartsWith(LiveChannels.Prefix, StringComparison.Ordinal))
        {
            return;
        }

        try
        {
            var presented = context.Ext["signature"] is JsonValue value && value.TryGetValue(out string? text) ? text : null;
            if (Secrets.AreEqual(presented, await context.Services.GetRequiredService<ChannelSigner>().SignAsync(channel)))
            {
                context.Allow();
            }
            else
            {
                context.Refuse("403::The signature is missing or is for another channel");
            }
        }
        catch (EngineException error)
        {
            context.Refuse($"503::{error.Message}");
        }
    }
}
