using Microsoft.Extensions.Options;

namespace Belfry.Access;

/// <summary>Who a caller turned out to be. Both are null for an anonymous one.</summary>
internal readonly record struct Authentication(Identity? Identity, Refusal? Refusal);

/// <summary>Turns what a caller presented into an identity.</summary>
internal sealed class Authenticator(
    IOptions<BelfryOptions> options, TokenSecrets secrets, Revocations revocations, TokenSignatures signatures, TimeProvider time)
{
    private static readonly TimeSpan s_worthWaiting = TimeSpan.FromMinutes(2);
    private static readonly Refusal s_validSoon = new(503, "", Refusal.TokenTooEarly.Text);

    private readonly TokenOptions _options = options.Value.Tokens;

    // With no key to check them by, tokens are somebody else's: a Faye application may send its own for a hook to read.
    public bool TakesTokens => secrets.Current is not null || _options.PublicKey is not null || _options.JwksUrl is not null;

    /// <summary>The token in the message's own <c>ext</c>, if tokens are checked at all.</summary>
    public string? TokenInExt(in Requester who) => TakesTokens && who.ExtString("token") is { Length: > 0 } token ? token : null;

    /// <summary>Goes by <c>ext.token</c>, then the request's token, then the host's user, then a cookie.</summary>
    public ValueTask<Authentication> AuthenticateAsync(in Requester who) => (TokenInExt(who), who.Caller.Credentials) switch
    {
        ({ } token, _) => VerifyAsync(token),
        (_, { Token: { } token }) when TakesTokens => VerifyAsync(token),

        // A socket keeps the user that it opened with, and can publish without a session whose alarm would end it.
        (_, { HostUser: { } user }) =>
            new(user.ExpiresAt <= time.GetUtcNow() ? new(null, Refusal.TokenExpired) : new Authentication(user, null)),
        (_, { Cookie: { } cookie }) when TakesTokens => VerifyCookieAsync(cookie),
        _ => default,
    };

    public async ValueTask<Authentication> VerifyAsync(string token)
    {
        // Public-key arithmetic is too slow for an event loop.
        await Task.Yield();
        if (Jwt.Parse(token) is not { } jwt)
        {
            return new(null, Refusal.BadToken("is not a JWT"));
        }

        var (unsigned, secret) = await signatures.CheckAsync(jwt);
        if ((unsigned ?? jwt.CheckLifetime(time.GetUtcNow()) ?? CheckParties(jwt) ?? CheckUser(jwt)) is { } refusal)
        {
            // Anyone can write any user into a token whose signature is no good.
            var user = unsigned is null ? new Identity().WithUser(jwt.Claim("sub")).UserId : null;
            return new(null, (refusal == Refusal.TokenTooEarly && IsValidSoon(jwt) ? s_validSoon : refusal).Of(user));
        }

        var identity = new Identity
        {
            Info = jwt.Claim("info").ToArray(),
            MaySubscribe = JsonText.TextsOf(jwt.Claim("subscribe")).ConvertAll(ChannelName.Normalize),
            MayPublish = JsonText.TextsOf(jwt.Claim("publish")).ConvertAll(ChannelName.Normalize),
            Claims = jwt.Claims,
            SignInId = JsonText.TextsOf(jwt.Claim("sid")).FirstOrDefault(),
            IssuedAt = jwt.Time("iat"),
            ExpiresAt = jwt.Time("exp"),
            TokenFingerprint = jwt.Fingerprint,
            SecretFingerprint = secret is null ? null : Secrets.Fingerprint(secret),
        }.WithUser(jwt.Claim("sub"));
        await revocations.NoteIfEarlyAsync(identity);
        return await revocations.IsRevokedAsync(identity) ? new(null, Refusal.TokenRevoked.Of(identity.UserId)) : new(identity, null);
    }

    // Such a token would be nobody's, and so no revocation could reach it.
    private static Refusal? CheckUser(Jwt jwt) =>
        jwt.Claim("sub") is [(byte)'{' or (byte)'[' or (byte)'t' or (byte)'f', ..] ? Refusal.BadToken("has a sub that is not a string or a number") : null;

    // A cookie that cannot be judged just now is not stale: its user would be left with an anonymous session.
    private async ValueTask<Authentication> VerifyCookieAsync(string cookie) =>
        await VerifyAsync(cookie) is { Refusal: null or { Code: >= 500 } } judged ? judged : default;

    // Clients take a 401 as final.
    private bool IsValidSoon(Jwt jwt) => jwt.Time("nbf") <= time.GetUtcNow() + s_worthWaiting && (CheckParties(jwt) ?? CheckUser(jwt)) is null;

    private Refusal? CheckParties(Jwt jwt) =>
        _options.Issuer is { } issuer && JsonText.StringOf(jwt.Claim("iss")) != issuer ? Refusal.BadToken("is from another issuer")
        : _options.Audience is { } audience && !JsonText.TextsOf(jwt.Claim("aud")).Contains(audience)
            ? Refusal.BadToken("is for another audience")
        : null;
}
