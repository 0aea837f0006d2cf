namespace Belfry.Tests.Support;

/// <summary>How a Bayeux client's requests travel.</summary>
public enum Via
{
    NativeSocket,
    PortableSocket,
    LongPolling,
    CrossOrigin,
    Jsonp,
}

/// <summary>For <c>[ClassData]</c>: every way to send a request.</summary>
public sealed class EveryTransport() : TheoryData<Via>(Enum.GetValues<Via>());

/// <summary>For <c>[ClassData]</c>: a socket on each carrier, and long-polling for the three that share its code.</summary>
public sealed class SocketsAndPolling() : TheoryData<Via>(Via.NativeSocket, Via.PortableSocket, Via.LongPolling);

/// <summary>For <c>[ClassData]</c>: the native carrier, where the system has it, and the portable one.</summary>
public sealed class BothCarriers() : TheoryData<TransportMode>(TransportMode.Auto, TransportMode.Portable);

internal static class ViaExtensions
{
    public static TransportMode Carrier(this Via via) => via == Via.PortableSocket ? TransportMode.Portable : TransportMode.Auto;
}
