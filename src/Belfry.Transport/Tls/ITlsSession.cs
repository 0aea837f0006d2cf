namespace Belfry.Transport.Tls;

/// <summary>
/// An established TLS session with no I/O of its own, for one thread. What a method returns lies in a buffer of that
/// thread's, and lasts until the same method is next called on any session.
/// </summary>
internal interface ITlsSession : IDisposable
{
    /// <summary>Whether the peer's <c>close_notify</c> has come.</summary>
    bool HasEnded { get; }

    /// <summary>Whether the peer has sent a fatal alert, or something else after which the session cannot go on.</summary>
    bool HasFailed { get; }

    /// <summary>Takes records cut at any byte, and gives the content of those that are complete.</summary>
    ReadOnlySpan<byte> Decrypt(ReadOnlySpan<byte> records);

    /// <summary>Gives records that must all be sent, in order. After <see cref="End"/> or a failure it gives nothing.</summary>
    ReadOnlySpan<byte> Encrypt(ReadOnlySpan<byte> content);

    /// <summary>Gives a <c>close_notify</c>, the first time.</summary>
    ReadOnlySpan<byte> End();
}
