using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using Belfry.Access;
using Belfry.Api;
using Belfry.Engines;
using Belfry.Http;
using Microsoft.Extensions.Options;

namespace Belfry.Accounts;

/// <summary>Registering and logging in, for an application that has no sign-in of its own.</summary>
internal sealed class AccountEndpoints(
    IOptions<BelfryOptions> options, TimeProvider time, AccountStore accounts, Passwords passwords, LoginThrottle throttle, TokenSecrets secrets,
    Revocations revocations,
    IOrderLog? orders = null)
{
    private const int LongestName = 64;
    private const int ShortestPassword = 8;
    private const int LongestPassword = 1024;

    private readonly TokenOptions _tokens = options.Value.Tokens;

    public async Task RegisterAsync(HttpContext context)
    {
        var (username, password) = await ReadAsync(context);
        ApiException.ThrowIf(
            !IsFitName(username) ? Refusal.BadField("username", $"at most {LongestName} visible characters, with no space at either end")
            : password.Length is < ShortestPassword or > LongestPassword
                ? Refusal.BadField("password", $"{ShortestPassword} to {LongestPassword} characters")
            : null);

        var account = new Account(Account.NewId(), username, await passwords.HashAsync(password));
        ApiException.ThrowIf(await accounts.AddAsync(account) ? null : new Refusal(400, "", "The username is taken"));
        await context.Response.SendObjectAsync(json =>
        {
            json.WriteString("newUsername", account.Username);
            json.WriteString("userId", account.Id);
        });
    }

    public async Task LoginAsync(HttpContext context)
    {
        var (username, password) = await ReadAsync(context);
        await throttle.CountNameAsync(context, username);
        var account = IsFitName(username) ? await accounts.FindAsync(username) : null;
        if (!await passwords.MatchesAsync(account?.PasswordHash, password) || account is null)
        {
            throw new ApiException(StatusCodes.Status401Unauthorized, "The username or the password is wrong");
        }

        await throttle.ForgiveAsync(username);
        var (now, lifetime) = (time.GetUtcNow(), options.Value.Accounts.TokenLifetime);
        var expiresAt = DateTimeOffset.FromUnixTimeSeconds((now + lifetime).ToUnixTimeSeconds());

        // A node that was away must not sign with a secret that has been replaced meanwhile.
        await (orders?.CatchUpAsync() ?? Task.CompletedTask);
        var token = Issue(account, await revocations.NextIssueTimeAsync(account.Id), expiresAt);
        context.Response.Cookies.Append(_tokens.Cookie, token, Cookie(context, lifetime));
        await context.Response.SendMsgAsync("Logged in.", json =>
        {
            json.WriteString("token", token);
            json.WriteString("userId", account.Id);
            json.WriteString("expiresAt", expiresAt.ToIsoText());
        });
    }

    /// <summary>A page's script cannot remove an HttpOnly cookie by itself.</summary>
    public Task LogoutAsync(HttpContext context)
    {
        context.Response.Cookies.Delete(_tokens.Cookie, Cookie(context, null));
        return context.Response.SendMsgAsync("Logged out.");
    }

    private static CookieOptions Cookie(HttpContext context, TimeSpan? lifetime) =>
        new() { HttpOnly = true, SameSite = SameSiteMode.Lax, Secure = RequestGuard.IsHttps(context.Request), MaxAge = lifetime, IsEssential = true };

    // What cannot be seen would let one name pass for another.
    private static bool IsFitName(string username) =>
        username.Length <= LongestName && username == username.Trim()
        && username.EnumerateRunes().All(rune => rune.Value == ' '
            || !(Rune.IsWhiteSpace(rune) || Rune.GetUnicodeCategory(rune) is UnicodeCategory.Control or UnicodeCategory.Format));

    private async Task<(string Username, string Password)> ReadAsync(HttpContext context)
    {
        await throttle.CountAddressAsync(context);
        var body = await context.Request.ReadJsonOrFormAsync(options.Value.Limits);
        return (body["username"].RequiredText(), body["password"].RequiredText());
    }

    private string Issue(Account account, long issuedAtMs, DateTimeOffset expiresAt)
    {
        var claims = new JsonObject
        {
            ["sub"] = account.Id,
            ["username"] = account.Username,
            ["info"] = new JsonObject { ["username"] = account.Username },

            // In whole seconds, a login just after a revocation would seem to come before it. The half millisecond
            // keeps a reader's rounding from doing the same.
            ["iat"] = (issuedAtMs + 0.5m) / 1000,
            ["exp"] = expiresAt.ToUnixTimeSeconds(),
        };
        foreach (var (name, value) in new[] { ("iss", _tokens.Issuer), ("aud", _tokens.Audience) }.Where(claim => claim.Item2 is not null))
        {
            claims[name] = value;
        }

        return Jwt.Sign(claims.ToJsonString(), secrets.Current!);
    }
}
