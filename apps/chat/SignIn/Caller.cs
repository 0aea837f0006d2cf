namespace Belfry.Chat.SignIn;

/// <summary>Who sent a request, and from which of their devices. An endpoint that requires authorization can take it as a parameter.</summary>
internal sealed record Caller(long UserId, string DeviceId, DateTimeOffset ExpiresAt)
{
    public static Caller? Of(HttpContext context) => context.Features.Get<Caller>();

    public static ValueTask<Caller?> BindAsync(HttpContext context) => new(Of(context));
}
