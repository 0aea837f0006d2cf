using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Belfry.Access;
using Belfry.Api;
using Belfry.Engines;
using Belfry.Http;

namespace Belfry.Accounts;

/// <summary>Slows the guessing of one name's password from anywhere, and of any passwords from one address, over all nodes.</summary>
internal sealed class LoginThrottle(RequestGuard guard, AlarmClock clock, ISharedCounts? shared = null)
{
    public const int PerName = 5;
    public const int PerAddress = 30;

    private static readonly TimeSpan s_period = TimeSpan.FromMinutes(1);

    private readonly RateLimiter _names = new(PerName, s_period, clock);
    private readonly RateLimiter _addresses = new(PerAddress, s_period, clock);

    public Task CountAddressAsync(HttpContext context) =>
        CountAsync(context, _addresses, PerAddress, KeyOf(guard.AddressOf(context)), "from this address");

    public Task CountNameAsync(HttpContext context, string username) => CountAsync(context, _names, PerName, KeyOf(username), "for this username");

    public async Task ForgiveAsync(string username)
    {
        _names.Reset(KeyOf(username));
        await (shared?.ResetAsync(KeyOf(username)) ?? Task.CompletedTask).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static string KeyOf(string username) => "login/name/" + Secrets.Fingerprint(AccountStore.KeyOf(username));

    // One IPv6 customer has a whole /64 to choose from.
    private static string KeyOf(IPAddress? address) => "login/address/"
        + (address?.AddressFamily == AddressFamily.InterNetworkV6 ? Convert.ToHexString(address.GetAddressBytes(), 0, 8) : $"{address}");

    private async Task CountAsync(HttpContext context, RateLimiter limiter, int most, string key, string whose)
    {
        if (!await TryTakeAsync(limiter, most, key))
        {
            context.Response.Headers.RetryAfter = Math.Ceiling(s_period.TotalSeconds / most).ToString(CultureInfo.InvariantCulture);
            throw new ApiException(StatusCodes.Status429TooManyRequests, $"Too many attempts {whose}: the limit is {most} a minute");
        }
    }

    // The node counts along, for when the engine is away or full.
    private async Task<bool> TryTakeAsync(RateLimiter limiter, int most, string key)
    {
        var isAllowedHere = limiter.TryTake(key);
        try
        {
            return shared is null ? isAllowedHere : await shared.TryTakeAsync(key, most, s_period);
        }
        catch (EngineException)
        {
            return isAllowedHere;
        }
    }
}
