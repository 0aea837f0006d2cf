using System.Security.Cryptography;
using System.Text.Json;
using Belfry.Engines;

namespace Belfry.Accounts;

/// <summary>A local account, as it is stored.</summary>
/// <param name="Id">Its tokens' <c>sub</c>.</param>
/// <param name="Username">As it was registered.</param>
/// <param name="PasswordHash">In ASP.NET Core Identity's format, which has a version of its own.</param>
/// <param name="Version">Of this record.</param>
internal sealed record Account(string Id, string Username, string PasswordHash, int Version = Account.CurrentVersion)
{
    public const int CurrentVersion = 1;

    /// <summary>Random, so that nobody can register their way into the id of a backend's user.</summary>
    public static string NewId() => "acct_" + RandomNumberGenerator.GetHexString(32, lowercase: true);

    public override string ToString() => Id;
}

/// <summary>The accounts by name, whatever its letter case.</summary>
internal sealed class AccountStore(IRecordStore records)
{
    private const string Set = "accounts";

    public static string KeyOf(string username) => username.ToLowerInvariant();

    public async Task<Account?> FindAsync(string username)
    {
        if (await records.GetAsync(Set, KeyOf(username)) is not { } stored)
        {
            return null;
        }

        var account = JsonSerializer.Deserialize<Account>(stored, JsonSerializerOptions.Web);
        return account?.Version == Account.CurrentVersion ? account : throw new EngineException("The account was stored by a later version of Belfry");
    }

    /// <summary>False if the name is taken, and then nothing changes.</summary>
    public ValueTask<bool> AddAsync(Account account) =>
        records.AddAsync(Set, KeyOf(account.Username), JsonSerializer.Serialize(account, JsonSerializerOptions.Web));
}
