namespace Belfry.Client.Links;

/// <summary>What a batch holds. Long-polling sends each kind in its own way.</summary>
internal enum RequestKind
{
    /// <summary>A handshake, subscribe, unsubscribe or disconnect.</summary>
    Control,
    Connect,
    Publish,
    Call,
}

/// <summary>Carries JSON arrays of Bayeux messages. It has one sender and one receiver; disposing it ends both at once.</summary>
internal interface ILink : IDisposable
{
    ClientTransport Transport { get; }

    HandshakeResponse? Handshake { get; }

    /// <summary>The memory may be reused once the task completes.</summary>
    ValueTask SendAsync(ReadOnlyMemory<byte> batch, RequestKind kind);

    /// <summary>The memory is valid until the next call. It throws when the link has ended.</summary>
    ValueTask<ReadOnlyMemory<byte>> ReceiveAsync();
}
