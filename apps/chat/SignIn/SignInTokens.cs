using System.Globalization;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;

namespace Belfry.Chat.SignIn;

/// <summary>Writes and reads JWTs that name a user in <c>sub</c> and a device in <c>sid</c>.</summary>
internal static class SignInTokens
{
    private static readonly JsonWebTokenHandler s_handler = new();

    public static string Write(Caller caller, SecurityKey key, Dictionary<string, object>? moreClaims = null) =>
        s_handler.CreateToken(new SecurityTokenDescriptor
        {
            Claims = new Dictionary<string, object>(moreClaims ?? [])
            {
                ["sub"] = caller.UserId.ToString(CultureInfo.InvariantCulture),
                ["sid"] = caller.DeviceId,
            },
            Expires = caller.ExpiresAt.UtcDateTime,
            SigningCredentials = new SigningCredentials(key, SecurityAlgorithms.HmacSha256),
        });

    /// <summary>Null unless the key signed it and it has not expired.</summary>
    public static async Task<Caller?> ReadAsync(string text, SecurityKey key)
    {
        var result = await s_handler.ValidateTokenAsync(text, new TokenValidationParameters
        {
            IssuerSigningKey = key,
            ValidAlgorithms = [SecurityAlgorithms.HmacSha256],
            ClockSkew = TimeSpan.Zero,

            // Each key signs one kind of token, for this application alone.
            ValidateIssuer = false,
            ValidateAudience = false,
        });
        return result is { IsValid: true, SecurityToken: JsonWebToken token }
            ? new Caller(long.Parse(token.Subject, CultureInfo.InvariantCulture), token.GetClaim("sid").Value, token.ValidTo)
            : null;
    }
}
