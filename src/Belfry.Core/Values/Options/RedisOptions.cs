using System.Diagnostics.CodeAnalysis;

namespace Belfry;

// Not in Belfry.Redis, which the executable would then have to load just to read its configuration.
/// <summary>How to reach the Redis that a cluster shares. <c>UseRedis()</c>, of the package Belfry.Redis, takes them.</summary>
public sealed class RedisOptions
{
    /// <summary>
    /// <c>HOST:PORT</c>, a <c>redis://</c> or <c>rediss://</c> URL, or a StackExchange.Redis configuration string. For Redis
    /// Cluster, list some of its nodes; for Sentinel, list the sentinels and add <c>serviceName=NAME</c>.
    /// </summary>
    public string Address { get; set; } = "";

    /// <summary>The password, if it is not in the address. With it, <c>redis://app@host</c> signs in as the user <c>app</c>.</summary>
    public string? Password { get; set; }

    /// <summary>The sentinels' password, if they have their own. By default they are given Redis's user and password.</summary>
    public string? SentinelPassword { get; set; }

    /// <summary>A PEM file with the authority that signed Redis's certificate, if the system does not know it. It turns TLS on.</summary>
    [StringSyntax("path")]
    public string? CertificateAuthority { get; set; }

    /// <summary>What every key and channel starts with, so that several clusters can share a Redis. <c>belfry</c> by default.</summary>
    public string Prefix { get; set; } = "belfry";

    /// <summary>How long a node may be silent before the others take it for dead. 5 seconds by default.</summary>
    public TimeSpan Lease { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>How long Redis may take over a command before it is refused. 2 seconds by default.</summary>
    public TimeSpan Timeout { get; set; } = TimeSpan.FromSeconds(2);

    /// <summary>
    /// How many replicas must have a message on a channel with history before it is acknowledged and delivered. With fewer,
    /// such publishes are refused. 0 by default.
    /// </summary>
    public int WaitForReplicas { get; set; }
}
