namespace Belfry.Transport;

/// <summary>What the host's options say of the event loops and of every socket.</summary>
internal sealed class TransportSettings
{
    public required bool MayUseEventLoops { get; init; }
    public required int EventLoops { get; init; }
    public required TimeSpan EventLoopPause { get; init; }
    public required bool MayUseIoUring { get; init; }
    public required TimeSpan PingInterval { get; init; }
    public required TimeSpan PingTimeout { get; init; }
    public required TimeSpan ShutdownTimeout { get; init; }
    public required bool CompressesWebSockets { get; init; }
    public required bool CompressesTcp { get; init; }
    public required int MaxMessageBytes { get; init; }

    /// <summary>This and the next are close reasons, in the words that every other door uses.</summary>
    public required string TooBigText { get; init; }
    public required string StoppingText { get; init; }
}
