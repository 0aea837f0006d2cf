using System.Security.Cryptography;
using System.Text;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;
using Tutoring.Hosting;
using Tutoring.Model;
using Tutoring.Storage;

namespace Tutoring.SignIn;

/// <summary>The tokens that sign-in gives out. Belfry checks them on its connections, and this class on the API's requests.</summary>
internal sealed class Tokens(string secret, string audience)
{
    private const string Scheme = "Bearer ";

    private static readonly TimeSpan s_lifetime = TimeSpan.FromHours(12);

    public string Secret => secret;

    public string Audience => audience;

    private SymmetricSecurityKey Key => field ??= new SymmetricSecurityKey(Encoding.UTF8.GetBytes(secret));

    /// <summary>The key is stored, so a restart signs nobody out. A token from <c>--open</c> is good only there.</summary>
    public static async Task<Tokens> LoadAsync(IStore store, Settings settings) =>
        new(await store.KeepSecretAsync("tokens", RandomNumberGenerator.GetHexString(64)), settings.IsOpen ? "tutoring-open" : "tutoring");

    public string Issue(Person person) => new JsonWebTokenHandler().CreateToken(new SecurityTokenDescriptor
    {
        Claims = new Dictionary<string, object> { ["sub"] = person.ToUserId() },
        Audience = audience,
        Expires = DateTime.UtcNow + s_lifetime,
        SigningCredentials = new SigningCredentials(Key, SecurityAlgorithms.HmacSha256),
    });

    /// <summary>Who sent the request, or null if it has no good token.</summary>
    public async Task<Person?> IdentifyAsync(HttpRequest request)
    {
        var header = request.Headers.Authorization.ToString();
        if (!header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        var result = await new JsonWebTokenHandler().ValidateTokenAsync(
            header[Scheme.Length..],
            new TokenValidationParameters { IssuerSigningKey = Key, ValidAudience = audience, ValidateIssuer = false, ClockSkew = TimeSpan.Zero });
        return result.IsValid ? Person.FromUserId(((JsonWebToken)result.SecurityToken).Subject) : null;
    }
}
