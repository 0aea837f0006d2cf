using System.Net;

namespace Belfry.Access;

/// <summary>A configured list of IP addresses and CIDR ranges.</summary>
internal sealed class AddressRanges(IEnumerable<string> entries)
{
    private readonly IPNetwork[] _ranges = [.. entries.Select(Parse)];

    /// <summary>A dual-stack socket reports an IPv4 peer in IPv6's form.</summary>
    public static IPAddress Plain(IPAddress address) => address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address;

    public bool Contains(IPAddress? address) => address is not null && Array.Exists(_ranges, range => range.Contains(Plain(address)));

    private static IPNetwork Parse(string entry) =>
        IPNetwork.TryParse(entry, out var range) ? range
        : IPAddress.TryParse(entry, out var address) ? new IPNetwork(Plain(address), Plain(address).GetAddressBytes().Length * 8)
        : throw new FormatException($"\"{entry}\" is not an IP address or a range such as \"10.0.0.0/8\".");
}
