using System.Threading.RateLimiting;
using Belfry.Chat.SignIn;

namespace Belfry.Chat.Hosting;

/// <summary>Every write reaches every open page, so one user may not make them without end.</summary>
internal static class WriteLimit
{
    public const string Policy = "writes";

    private const int PerMinute = 200;

    public static IServiceCollection AddWriteLimit(this IServiceCollection services) => services.AddRateLimiter(options =>
    {
        options.AddPolicy(Policy, context => context.Request.IsWrite() && Caller.Of(context) is { } caller
            ? RateLimitPartition.GetFixedWindowLimiter(caller.UserId, _ => new() { PermitLimit = PerMinute, Window = TimeSpan.FromMinutes(1) })
            : RateLimitPartition.GetNoLimiter(0L));
        options.OnRejected = (rejected, _) => new(
            rejected.HttpContext.RefuseAsync(StatusCodes.Status429TooManyRequests, $"You may make {PerMinute} changes a minute."));
    });
}
