using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Belfry.Access;
using Belfry.Api;
using Belfry.Http;
using Belfry.Time;
using Microsoft.AspNetCore.Http;

namespace Belfry.Accounts;

/// <summary>Slows the guessing of one name's password from anywhere, and of any passwords from one address.</summary>
internal sealed class LoginThrottle(Entrance entrance, AlarmClock clock)
{
    public const int PerName = 5;
    public const int PerAddress = 30;

    private static readonly TimeSpan s_period = TimeSpan.FromMinutes(1);

    private readonly RateLimiter _names = new(PerName, s_period, clock);
    private readonly RateLimiter _addresses = new(PerAddress, s_period, clock);

    public void CountAddress(HttpContext context) =>
        Count(context, _addresses, PerAddress, KeyOf(entrance.AddressOf(context)), "from this address");

    public void CountName(HttpContext context, string username) => Count(context, _names, PerName, KeyOf(username), "for this username");

    public void Forgive(string username) => _names.Reset(KeyOf(username));

    private static string KeyOf(string username) => Secrets.Fingerprint(AccountStore.KeyOf(username));

    // One IPv6 customer has a whole /64 to choose from.
    private static string KeyOf(IPAddress? address) =>
        address?.AddressFamily == AddressFamily.InterNetworkV6 ? Convert.ToHexString(address.GetAddressBytes(), 0, 8) : $"{address}";

    private static void Count(HttpContext context, RateLimiter limiter, int most, string key, string whose)
    {
        if (!limiter.TryTake(key))
        {
            context.Response.Headers.RetryAfter = Math.Ceiling(s_period.TotalSeconds / most).ToString(CultureInfo.InvariantCulture);
            throw new ApiException(StatusCodes.Status429TooManyRequests, $"Too many attempts {whose}: the limit is {most} a minute");
        }
    }
}
