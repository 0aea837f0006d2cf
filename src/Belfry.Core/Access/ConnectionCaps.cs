using System.Net;
using System.Runtime.InteropServices;
using Microsoft.Extensions.Options;

namespace Belfry.Access;

/// <summary>Counts clients' sessions and sockets against the caps that are set.</summary>
internal sealed class ConnectionCaps(IOptions<BelfryOptions> options)
{
    private static readonly object s_everyone = new();

    private readonly LimitOptions _limits = options.Value.Limits;
    private readonly Dictionary<object, int> _counts = [];

    public static Refusal Over(string limit, int most) => new(429, "", $"There would be more connections than limits.{limit} ({most})");

    /// <summary>Counts one more, and gives what to <see cref="Release"/> when it ends.</summary>
    public Refusal? Take(Caller caller, string? userId, out object[]? counted)
    {
        counted = null;
        if (caller.IsServer || _limits is { MaxConnections: null, MaxConnectionsPerUser: null, MaxConnectionsPerAddress: null })
        {
            return null;
        }

        (object? Key, int? Most, string Limit)[] caps =
        [
            (s_everyone, _limits.MaxConnections, "maxConnections"),
            (userId, _limits.MaxConnectionsPerUser, "maxConnectionsPerUser"),
            (caller.Address, _limits.MaxConnectionsPerAddress, "maxConnectionsPerAddress"),
        ];
        caps = Array.FindAll(caps, cap => cap is { Key: not null, Most: not null });
        lock (_counts)
        {
            if (Array.Find(caps, cap => _counts.GetValueOrDefault(cap.Key!) >= cap.Most) is { Most: { } most } full)
            {
                return Over(full.Limit, most);
            }

            counted = Array.ConvertAll(caps, cap => cap.Key!);
            Array.ForEach(counted, key => CollectionsMarshal.GetValueRefOrAddDefault(_counts, key, out _)++);
            return null;
        }
    }

    /// <summary>
    /// Counts a socket that needs no session, and so would be bounded by nothing. Each session from its address makes room
    /// for one more, so that a client at the cap can replace a socket that the server does not yet know to be dead.
    /// </summary>
    public Refusal? TakeSocket(Caller caller, out object[]? counted)
    {
        counted = null;
        if (_limits.MaxConnectionsPerAddress is not { } most || caller.Address is not { } address)
        {
            return null;
        }

        var key = new SocketsOf(address);
        lock (_counts)
        {
            if (_counts.GetValueOrDefault(key) - _counts.GetValueOrDefault(address) >= most)
            {
                return Over("maxConnectionsPerAddress", most);
            }

            counted = [key];
            CollectionsMarshal.GetValueRefOrAddDefault(_counts, key, out _)++;
            return null;
        }
    }

    public void Release(object[] counted)
    {
        lock (_counts)
        {
            foreach (var key in counted)
            {
                if (--_counts[key] == 0)
                {
                    _counts.Remove(key);
                }
            }
        }
    }

    private sealed record SocketsOf(IPAddress Address);
}
