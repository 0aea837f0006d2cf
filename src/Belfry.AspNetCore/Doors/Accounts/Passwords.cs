using System.Threading.RateLimiting;
using Belfry.Api;
using Microsoft.AspNetCore.Identity;

namespace Belfry.Accounts;

/// <summary>
/// Hashes and checks passwords. That is slow by design, so it runs on threads of its own and on at most half of the cores:
/// a flood of logins delays logins alone.
/// </summary>
internal sealed class Passwords : IDisposable
{
    // OWASP's figure for PBKDF2 with SHA-512.
    private const int Iterations = 210_000;
    private const int MostWaiting = 64;

    private readonly PasswordHasher<string> _hasher =
        new(Microsoft.Extensions.Options.Options.Create(new PasswordHasherOptions { IterationCount = Iterations }));

    private readonly ConcurrencyLimiter _limiter = new(
        new() { PermitLimit = Math.Max(1, Environment.ProcessorCount / 2), QueueLimit = MostWaiting });

    public Task<string> HashAsync(string password) => RunAsync(() => _hasher.HashPassword("", password));

    /// <summary>With no hash to check by it does the same work, so that the time taken does not tell which names exist.</summary>
    public async Task<bool> MatchesAsync(string? hash, string password)
    {
        if (hash is null)
        {
            await HashAsync(password);
            return false;
        }

        return await RunAsync(() => _hasher.VerifyHashedPassword("", hash, password)) != PasswordVerificationResult.Failed;
    }

    public void Dispose() => _limiter.Dispose();

    private async Task<T> RunAsync<T>(Func<T> work)
    {
        using var lease = await _limiter.AcquireAsync();
        return lease.IsAcquired
            ? await Task.Factory.StartNew(
                work, default, TaskCreationOptions.LongRunning | TaskCreationOptions.RunContinuationsAsynchronously, TaskScheduler.Default)
            : throw new ApiException(StatusCodes.Status503ServiceUnavailable, "Too many passwords are waiting to be checked. Try again soon");
    }
}
