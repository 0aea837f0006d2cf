using System.Net;
using System.Net.Sockets;
using System.Threading.RateLimiting;

namespace Tutoring.SignIn;

/// <summary>Limits wrong secrets by address. Right ones are not counted, so a whole staff room can sign in at once.</summary>
internal sealed class GuessLimit : IDisposable
{
    private const int PerMinute = 10;

    // Without it, guesses sent at once would all be tried before the first was counted.
    private readonly Lock _gate = new();
    private PartitionedRateLimiter<IPAddress>? _wrongGuesses;

    /// <returns>Whether the guess is right, or null if the address has none left and so it was not tried.</returns>
    public bool? Try(IPAddress? address, Func<bool> guess)
    {
        var network = NetworkOf(address ?? IPAddress.None);
        lock (_gate)
        {
            // Made at the first use, because its timer wakes ten times a second.
            _wrongGuesses ??= PartitionedRateLimiter.Create<IPAddress, IPAddress>(key =>
                RateLimitPartition.GetFixedWindowLimiter(key, _ => new() { PermitLimit = PerMinute, Window = TimeSpan.FromMinutes(1) }));

            using var anyLeft = _wrongGuesses.AttemptAcquire(network, permitCount: 0);
            bool? isRight = anyLeft.IsAcquired ? guess() : null;
            if (isRight == false)
            {
                _wrongGuesses.AttemptAcquire(network).Dispose();
            }

            return isRight;
        }
    }

    public void Dispose() => _wrongGuesses?.Dispose();

    // Whoever has one IPv6 address has its whole /64.
    private static IPAddress NetworkOf(IPAddress address) =>
        address.IsIPv4MappedToIPv6 ? address.MapToIPv4()
        : address.AddressFamily == AddressFamily.InterNetworkV6 ? new IPAddress([.. address.GetAddressBytes()[..8], .. new byte[8]])
        : address;
}
