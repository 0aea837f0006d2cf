using Belfry.Engines;
using Microsoft.Extensions.Options;

namespace Belfry.Access;

/// <summary>Counts clients' sessions and sockets against the caps that are set.</summary>
internal sealed class ConnectionCaps(IOptions<BelfryOptions> options, ISharedCounts? shared = null)
{
    private static readonly object s_everyone = new();

    // A spare place is for a client that is coming back to its session, and that one speaks at once.
    private static readonly TimeSpan s_spareSilence = TimeSpan.FromSeconds(2);

    private readonly LimitOptions _limits = options.Value.Limits;
    private readonly Dictionary<object, Occupancy> _counts = [];

    public static Refusal Over(string limit, int most) => new(429, "", $"There would be more connections than limits.{limit} ({most})");

    /// <summary>The place that a client needs, or null if no cap applies to it.</summary>
    public CapPlace? PlaceFor(Occupant occupant, Caller caller, string? userId)
    {
        if (caller.IsServer || _limits is { MaxConnections: null, MaxConnectionsPerUser: null, MaxConnectionsPerAddress: null })
        {
            return null;
        }

        object?[] keys = [s_everyone, userId, caller.Address];
        return new CapPlace(occupant, [.. keys.OfType<object>().Where(key => CapOn(key).Most is not null)]);
    }

    /// <summary>Counts the place under all of its caps, or else names one that is full.</summary>
    public Refusal? Take(CapPlace place)
    {
        lock (_counts)
        {
            foreach (var key in place.Keys)
            {
                var (count, (limit, most)) = (_counts.GetValueOrDefault(key), CapOn(key));
                if (!count.HasRoom(place.Occupant, most!.Value))
                {
                    return Over(limit, most.Value);
                }

                place.SpareOf ??= count.Total >= most ? Over(limit, most.Value) : null;
            }

            Count(place, 1);
            return null;
        }
    }

    /// <summary>How long a socket that has taken this place may wait before it asks for a session.</summary>
    public TimeSpan SilenceAllowed(CapPlace? place) =>
        place?.SpareOf is not null && s_spareSilence < _limits.FirstMessageTimeout ? s_spareSilence : _limits.FirstMessageTimeout;

    /// <summary>Counts a session's taken place among those of its user on all nodes, or else releases it.</summary>
    /// <param name="place">What <see cref="Take"/> has counted on this node.</param>
    /// <param name="userId">The session's user.</param>
    /// <param name="isMoving">Whether it comes from another node, which has counted it already.</param>
    public async ValueTask<Refusal?> ShareAsync(CapPlace place, string? userId, bool isMoving)
    {
        if (shared is null || userId is null || CapOn(userId) is not (var limit, { } most))
        {
            return null;
        }

        place.SharedAs = await shared.AddSessionAsync(userId, isMoving ? int.MaxValue : most);
        if (place.SharedAs is not null)
        {
            return null;
        }

        Release(place);
        return Over(limit, most);
    }

    /// <summary>Does nothing to a place that is not taken.</summary>
    public void Release(CapPlace? place)
    {
        if (place is null)
        {
            return;
        }

        lock (_counts)
        {
            if (place.IsTaken)
            {
                Count(place, -1);
            }
        }

        if (place.SharedAs is { } entry)
        {
            shared!.RemoveSession(entry);
        }
    }

    private (string Limit, int? Most) CapOn(object key) => key switch
    {
        string => ("maxConnectionsPerUser", _limits.MaxConnectionsPerUser),
        System.Net.IPAddress => ("maxConnectionsPerAddress", _limits.MaxConnectionsPerAddress),
        _ => ("maxConnections", _limits.MaxConnections),
    };

    private void Count(CapPlace place, int change)
    {
        place.IsTaken = change > 0;
        foreach (var key in place.Keys)
        {
            if ((_counts[key] = _counts.GetValueOrDefault(key).With(place.Occupant, change)) == default)
            {
                _counts.Remove(key);
            }
        }
    }

    /// <summary>What one cap has counted. A socket and a lasting session may be the same client, so the two are never added.</summary>
    private readonly record struct Occupancy(int Connections, int Sessions, int Sockets)
    {
        public int Total => Connections + Math.Max(Sessions, Sockets);

        public bool HasRoom(Occupant occupant, int most) => occupant switch
        {
            // Sockets do not keep it out: a Faye client opens its socket first, and then handshakes over HTTP.
            Occupant.LastingSession => Connections + Sessions < most,

            // Each session makes room for one more, to replace a socket that the server does not yet know to be dead.
            Occupant.Socket => Connections + Sockets < most + Sessions,
            _ => Total < most,
        };

        public Occupancy With(Occupant occupant, int change) => occupant switch
        {
            Occupant.LastingSession => this with { Sessions = Sessions + change },
            Occupant.Socket => this with { Sockets = Sockets + change },
            _ => this with { Connections = Connections + change },
        };
    }
}
