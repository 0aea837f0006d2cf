using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Transport.Listening;

/// <summary>
/// The few connections that are let in on reserved descriptors, for one short request each. That is how a full server still
/// answers its health checks, and tells clients to come back.
/// </summary>
internal sealed class Overflow(int capacity)
{
    public const string Cause = "The server has as many connections as it may open files (ulimit -n)";

    private static readonly TimeSpan s_lookAgain = TimeSpan.FromMilliseconds(2);

    private readonly List<OverflowConnection> _admitted = [];

    public static bool Holds(IFeatureCollection connection) => connection.Get<OverflowConnection>() is not null;

    /// <summary>Waits for room, which it makes by cutting connections that have had their time.</summary>
    public async Task AdmitAsync(ConnectionContext connection)
    {
        while (!TryAdd(connection))
        {
            await Task.Delay(s_lookAgain);
        }
    }

    private bool TryAdd(ConnectionContext connection)
    {
        lock (_admitted)
        {
            _admitted.RemoveAll(one => one.IsClosed);
            if (_admitted.Count < capacity)
            {
                var admitted = new OverflowConnection(connection);
                connection.Features.Set(admitted);
                _admitted.Add(admitted);
                return true;
            }

            _admitted.ForEach(one => one.CutIfOverdue());
            return false;
        }
    }
}
