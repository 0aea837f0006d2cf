// The samples of docs/access.md
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Docs.Samples;

internal static class AccessSamples
{
    public static void SetUp(WebApplicationBuilder builder, WebApplication app)
    {
        builder.Services.AddBelfry()
            .AddChannel(new() { Match = "/users/{user}", Subscribe = AllowedTo.Users })
            .OnIncoming(async context =>
            {
                if (context.Subscriptions is [var channel] && await MayFollowAsync(context.UserId, channel)) context.Allow();
            });
        app.MapBelfry().RequireAuthorization();
    }

    private static Task<bool> MayFollowAsync(string? user, string channel) => Task.FromResult(channel == $"/users/{user}");
}
