using System.Security.Claims;
using System.Text.Encodings.Web;
using Belfry.Chat.Devices;
using Belfry.Chat.Hosting;
using Microsoft.AspNetCore.Authentication;
using Microsoft.Extensions.Options;

namespace Belfry.Chat.SignIn;

/// <summary>Authenticates a request by the JWT in its cookie, as long as that device has not been signed out.</summary>
internal sealed class SessionCookie(
    IOptionsMonitor<AuthenticationSchemeOptions> options, ILoggerFactory logs, UrlEncoder encoder, SigningKeys keys, DeviceStore devices)
    : AuthenticationHandler<AuthenticationSchemeOptions>(options, logs, encoder)
{
    public const string Name = "chat_session";

    public static readonly TimeSpan Lifetime = TimeSpan.FromHours(48);

    public static CookieOptions OptionsFor(HttpRequest request) =>
        new() { HttpOnly = true, SameSite = SameSiteMode.Lax, Secure = request.IsHttps, MaxAge = Lifetime };

    protected override async Task<AuthenticateResult> HandleAuthenticateAsync()
    {
        // A socket would keep the user that it opened with for good. So Belfry gets none, and goes by the channel token,
        // which can be revoked.
        if (Request.Path.StartsWithSegments("/realtime") || Request.Cookies[Name] is not { } token)
        {
            return AuthenticateResult.NoResult();
        }

        if (await SignInTokens.ReadAsync(token, keys.Cookie) is not { } caller)
        {
            return AuthenticateResult.Fail("Your sign-in has expired or is not valid. Sign in again.");
        }

        if (await devices.FindAsync(caller.UserId, caller.DeviceId) is null)
        {
            return AuthenticateResult.Fail("This device has been signed out. Sign in again.");
        }

        Context.Features.Set(caller);
        var identity = new ClaimsIdentity([new Claim(ClaimTypes.NameIdentifier, $"{caller.UserId}")], Scheme.Name);
        return AuthenticateResult.Success(new AuthenticationTicket(new ClaimsPrincipal(identity), Scheme.Name));
    }

    protected override async Task HandleChallengeAsync(AuthenticationProperties properties) => await Context.RefuseAsync(
        StatusCodes.Status401Unauthorized, (await HandleAuthenticateOnceAsync()).Failure?.Message ?? "Sign in first.");
}
