namespace Belfry.SocketIo;

/// <summary>The acks that an application has asked one client for.</summary>
internal sealed class AwaitedAcks
{
    private readonly Dictionary<long, TaskCompletionSource<byte[]?>> _byId = [];

    public bool IsEmpty
    {
        get
        {
            lock (_byId)
            {
                return _byId.Count == 0;
            }
        }
    }

    /// <summary>Gives the ack's arguments, or null if the client has gone.</summary>
    public Task<byte[]?> Expect(long id)
    {
        lock (_byId)
        {
            return (_byId[id] = new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    /// <summary>An id that nobody waits for is ignored.</summary>
    public void Settle(long id, byte[]? arguments)
    {
        lock (_byId)
        {
            _byId.Remove(id, out var waiting);
            waiting?.SetResult(arguments);
        }
    }

    public void GiveUpAll()
    {
        lock (_byId)
        {
            foreach (var id in _byId.Keys.ToArray())
            {
                Settle(id, null);
            }
        }
    }
}
