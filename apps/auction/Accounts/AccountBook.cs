using System.Security.Claims;
using Auction.Storage;
using Belfry.Apps;
using Dapper;
using Microsoft.AspNetCore.Authentication.Cookies;
using Microsoft.AspNetCore.Identity;

namespace Auction.Accounts;

/// <summary>Checks names and passwords. A name that nobody has yet becomes a bidder's, with the password given.</summary>
public sealed class AccountBook(Database database, string auctioneerPassword)
{
    /// <summary>Both the name and the role.</summary>
    public const string Auctioneer = "Auctioneer";

    public const string Bidder = "Bidder";

    public const int ShortestPassword = 8;

    private static readonly PasswordHasher<string> s_hasher = new();

    private readonly Account _auctioneer = new(Auctioneer, s_hasher.HashPassword(Auctioneer, Trimmed(auctioneerPassword)));

    /// <summary>Null if the name has another password.</summary>
    public async Task<ClaimsPrincipal?> SignInAsync(string name, string password)
    {
        var isAuctioneer = name.Equals(Auctioneer, StringComparison.OrdinalIgnoreCase);
        var account = isAuctioneer ? _auctioneer : Find(name) ?? await RegisterAsync(name, Trimmed(password));

        // An account from the first release may have a password with spaces around it.
        string[] spellings = [Trimmed(password), password];
        if (spellings.Distinct().All(one => s_hasher.VerifyHashedPassword(name, account.PasswordHash, one) == PasswordVerificationResult.Failed))
        {
            return null;
        }

        Claim[] claims = [new(ClaimTypes.Name, account.Name), new(ClaimTypes.Role, isAuctioneer ? Auctioneer : Bidder)];
        return new ClaimsPrincipal(new ClaimsIdentity(claims, CookieAuthenticationDefaults.AuthenticationScheme));
    }

    private static string Trimmed(string password) => PastedSecret.Trim(password, ShortestPassword);

    private Account? Find(string name) => database.Read(db => db.QuerySingleOrDefault<Account>(
        "SELECT name, password_hash AS PasswordHash FROM bidders WHERE name = @name", new { name }));

    // If two people take a name at once, the second is checked against the first one's password.
    private async Task<Account> RegisterAsync(string name, string password)
    {
        var hash = s_hasher.HashPassword(name, password);
        await database.WriteAsync(db => db.Execute("INSERT INTO bidders VALUES (@name, @hash) ON CONFLICT DO NOTHING", new { name, hash }));
        return Find(name)!;
    }

    private sealed record Account(string Name, string PasswordHash);
}
