using Belfry.Access;
using Belfry.Api;
using Belfry.Configuration;
using Belfry.Control;
using Belfry.Http;
using Microsoft.Extensions.Options;

namespace Belfry.Accounts;

/// <summary>The routes for tokens, whoever issues them.</summary>
internal sealed class TokenEndpoints(IOptions<BelfryOptions> options, RequestGuard guard, Authenticator authenticator, SessionControl sessions)
{
    private const string NoTokens = "This server takes no tokens: it has no tokens.secret, tokens.publicKey, tokens.jwksUrl or accounts";

    private static readonly TimeSpan s_longestKept = TimeSpan.FromDays(3650);

    public async Task TestAsync(HttpContext context)
    {
        await VerifyAsync(context.Request);
        await context.Response.SendMsgAsync("Authenticated with jwt");
    }

    public async Task RenewAsync(HttpContext context)
    {
        // Read first, or a slow body could hold a checked token back until after it was revoked.
        var body = await context.Request.ReadJsonOrFormAsync(options.Value.Limits);
        var identity = await VerifyAsync(context.Request);
        await context.Response.SendCountAsync("Renewed", await sessions.RenewAsync(identity, body["previous"].RequiredText()));
    }

    public async Task UpdateSecretAsync(HttpContext context)
    {
        var body = await context.Request.ReadJsonOrFormAsync(options.Value.Limits);
        var (secret, keepOldFor) = (ReadSecret(body["secret"]), Duration.Parse(body["keepOldFor"].TextOrNumber() ?? "0"));
        if (!(keepOldFor <= s_longestKept))
        {
            throw body["keepOldFor"].MustBe($"seconds, or a duration such as 1h, up to {Duration.Format(s_longestKept)}");
        }

        ApiException.ThrowIf(authenticator.TakesTokens ? null : new Refusal(400, "", NoTokens));
        await sessions.RotateSecretAsync(secret, keepOldFor.Value);
        await context.Response.SendMsgAsync("Secret updated.");
    }

    private string ReadSecret(JsonField field)
    {
        var secret = field.RequiredText();
        if (SecretChecks.Placeholder("secret", secret) is not null)
        {
            throw field.MustBe("the secret itself, and not a placeholder");
        }

        try
        {
            // HMAC pads its key with zeros, so a key of zeros is the empty key.
            if (!Secrets.BytesOf(secret).AsSpan().ContainsAnyExcept((byte)0))
            {
                throw field.MustBe("more than zero bytes");
            }

            return Secrets.AreSameKeyIfTrimmed(secret, options.Value.ApiKey) ? throw field.MustBe("different from the API key") : secret;
        }
        catch (FormatException)
        {
            throw field.MustBe("base64 after its base64: prefix");
        }
    }

    private async Task<Identity> VerifyAsync(HttpRequest request)
    {
        ApiException.ThrowIf(authenticator.TakesTokens ? null : new Refusal(401, "", NoTokens));
        var token = Callers.Authorization(request, "Bearer")
            ?? (guard.TrustsCookies(request) ? request.Cookies[options.Value.Tokens.Cookie] : null);
        var (identity, refusal) = await authenticator.VerifyAsync(token ?? throw new ApiException(Refusal.BadToken("is missing")));
        return identity ?? throw new ApiException(refusal!);
    }
}
