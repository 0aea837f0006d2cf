namespace Belfry.Transport.Native;

/// <summary>Whatever currently owns a <see cref="LoopSocket"/>. Both methods run on its loop.</summary>
internal interface ISocketOwner
{
    void OnReady(Readiness ready);

    /// <summary>Gives the socket up at once, because the loop is stopping or the owner has thrown.</summary>
    void Destroy();
}

/// <summary>
/// A descriptor that one loop watches. Only that loop's thread may use or close it, which rules out a write to a number
/// that has been closed and given to another connection.
/// </summary>
internal sealed class LoopSocket(EventLoop loop, int descriptor, ISocketOwner owner)
{
    private Readiness _interest = Readiness.Readable;

    public EventLoop Loop { get; } = loop;

    public int Descriptor { get; private set; } = descriptor;

    public ISocketOwner Owner { get; set; } = owner;

    /// <summary>Its place in the loop's table, or -1 while it has none.</summary>
    public int Token { get; set; } = -1;

    public bool IsClosed => Descriptor < 0;

    /// <summary>Runs the action on the loop. If it throws, the socket's owner is destroyed.</summary>
    public void Post(Action action) => Loop.Post(new EventLoop.Callback(static state => ((Action)state!)(), action, this));

    public void Watch(Readiness kind, bool wanted)
    {
        var interest = wanted ? _interest | kind : _interest & ~kind;
        if (interest != _interest && !IsClosed)
        {
            Loop.ChangeInterest(this, _interest = interest);
        }
    }

    /// <summary>Leaves the loop without closing the descriptor.</summary>
    public void Forget()
    {
        Loop.Unregister(this);
        Descriptor = -1;
    }

    public void Close(bool reset = false)
    {
        if (IsClosed)
        {
            return;
        }

        var descriptor = Descriptor;
        Forget();
        if (reset)
        {
            Libc.ResetOnClose(descriptor);
        }

        Libc.Close(descriptor);
    }
}
