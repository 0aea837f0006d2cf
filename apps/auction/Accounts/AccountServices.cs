using System.Threading.RateLimiting;
using Auction.Storage;
using Belfry.Apps;
using Microsoft.AspNetCore.DataProtection;

namespace Auction.Accounts;

public static class AccountServices
{
    public const string SignInLimit = "sign-in";

    private const string PasswordFile = "auctioneer-password";

    /// <summary>Adds sign-in by cookie. Without a password for the auctioneer, one is made and kept in the data folder.</summary>
    public static void AddAccounts(this IServiceCollection services, DataFolder data, string? auctioneerPassword)
    {
        if (auctioneerPassword is null)
        {
            auctioneerPassword = data.Secret(PasswordFile);
            Console.WriteLine($"To add lots, sign in as {AccountBook.Auctioneer} with the password in {data.PathOf(PasswordFile)}");
        }

        if (auctioneerPassword.Length < AccountBook.ShortestPassword)
        {
            throw new StartupException($"--auctioneer-password needs {AccountBook.ShortestPassword} characters or more.");
        }

        services.AddSingleton(provider => new AccountBook(provider.GetRequiredService<Database>(), auctioneerPassword));
        services.AddDataProtection().SetApplicationName("auction").PersistKeysToFileSystem(new DirectoryInfo(data.PathOf("cookie-keys")));
        services.AddAuthentication().AddCookie(cookie =>
        {
            cookie.Cookie.Name = "auction";
            cookie.LoginPath = cookie.AccessDeniedPath = "/sign-in";
        });
        services.AddRateLimiter(limiter =>
        {
            limiter.RejectionStatusCode = StatusCodes.Status429TooManyRequests;
            limiter.OnRejected = async (rejected, aborted) =>
                await rejected.HttpContext.Response.WriteAsync("Too many attempts to sign in. Try again in a minute.", aborted);
            limiter.AddPolicy(SignInLimit, AttemptsOfAddress);
        });
    }

    private static RateLimitPartition<string> AttemptsOfAddress(HttpContext context) => HttpMethods.IsPost(context.Request.Method)
        ? RateLimitPartition.GetFixedWindowLimiter(
            $"from {context.Connection.RemoteIpAddress}", _ => new() { PermitLimit = 60, Window = TimeSpan.FromMinutes(1) })
        : RateLimitPartition.GetNoLimiter("reading");
}
