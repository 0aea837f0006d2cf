namespace Belfry.SocketIo;

/// <summary>
/// A connection's sessions, one for each namespace, and the namespaces that the server has sent its client away from. A mutable
/// struct, which is changed under the connection's lock and read without it.
/// </summary>
internal struct ConnectedSessions()
{
    private volatile SocketIoSession[] _all = [];
    private volatile string[] _dismissed = [];

    public readonly SocketIoSession[] All => _all;

    public readonly string[] Dismissed => _dismissed;

    public readonly SocketIoSession? Find(string space)
    {
        foreach (var client in _all)
        {
            if (client.Namespace.Name == space)
            {
                return client;
            }
        }

        return null;
    }

    public void Add(SocketIoSession client) => _all = [.. _all, client];

    public void Remove(SocketIoSession client) => _all = Array.FindAll(_all, other => other != client);

    public void Dismiss(params string[] spaces) => _dismissed = [.. _dismissed.Union(spaces)];

    /// <summary>Gives the log of each recoverable session that still delivers to the connection, under that log's lock.</summary>
    public readonly void ForEachLog(SocketIoConnection connection, Action<SentLog> action)
    {
        foreach (var client in _all)
        {
            if (client.Sent is { } log)
            {
                lock (log)
                {
                    // A late pong on a connection that has been replaced says nothing of what the new one was sent.
                    if (client.Receiver == connection)
                    {
                        action(log);
                    }
                }
            }
        }
    }
}
