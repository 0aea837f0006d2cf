using Belfry.Transport.Tls;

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

    /// <summary>The session of a secure connection that has been handed over. It ends with the socket.</summary>
    public ITlsSession? Tls { get; set; }

    /// <summary>As <see cref="Libc.Receive"/>, but through TLS if there is any. The buffer must have room for several records.</summary>
    public int Receive(Span<byte> buffer) => Tls is { } tls ? Receive(tls, buffer) : Libc.Receive(Descriptor, buffer);

    /// <summary>What to send for these bytes. It lasts until the loop next asks this of any socket.</summary>
    public ReadOnlySpan<byte> Encrypt(ReadOnlySpan<byte> bytes) => Tls is { } tls ? Encrypt(tls, bytes) : bytes;

    /// <summary>What some received bytes hold. It lasts until the loop next reads.</summary>
    public ReadOnlySpan<byte> Decrypt(ReadOnlySpan<byte> bytes)
    {
        if (Tls is not { } tls)
        {
            return bytes;
        }

        var content = tls.Decrypt(bytes);
        if (tls.HasEnded || tls.HasFailed)
        {
            // The owner is to learn of it after this content, by reading again, and the peer may send nothing more to prompt that.
            Libc.ShutDownReading(Descriptor);
        }

        return content;
    }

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
        Tls?.Dispose();
    }

    private ReadOnlySpan<byte> Encrypt(ITlsSession tls, ReadOnlySpan<byte> bytes)
    {
        var records = tls.Encrypt(bytes);
        if (tls.HasFailed)
        {
            Libc.ShutDownReading(Descriptor);
        }

        return records;
    }

    private int Receive(ITlsSession tls, Span<byte> buffer)
    {
        // The session may hold most of a record already. All content must fit, since epoll knows nothing of what is left over.
        var count = Libc.Receive(Descriptor, buffer[..^SslStreamSession.RecordBytes]);
        if (count > 0 && Decrypt(buffer[..count]) is { IsEmpty: false } content)
        {
            content.CopyTo(buffer);
            return content.Length;
        }

        return tls.HasFailed ? -Libc.ProtocolError : tls.HasEnded ? 0 : count > 0 ? -Libc.WouldBlock : count;
    }
}
