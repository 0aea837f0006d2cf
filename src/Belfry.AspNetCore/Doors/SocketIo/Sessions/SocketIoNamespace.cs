using System.Text.Json;

namespace Belfry.SocketIo;

/// <summary>A namespace that clients may connect to.</summary>
/// <param name="name">Such as <c>/</c> or <c>/admin</c>.</param>
/// <param name="application">What handles the events that are not channels, if anything does.</param>
internal sealed class SocketIoNamespace(string name, IApplication? application)
{
    public string Name => name;

    public byte[] Prefix { get; } = PacketWriter.PrefixOf(name);

    public IApplication? Application => application;
}

/// <summary>What a connection's first request held, for an application to read.</summary>
/// <param name="Query">The query string, as it came.</param>
/// <param name="Headers">A JSON object with names in lower case, which takes far less memory than a dictionary.</param>
/// <param name="Address">The client's, as far as trusted proxies tell it.</param>
internal sealed record Handshake(string Query, byte[] Headers, string? Address);

/// <summary>An application's own handling of one namespace.</summary>
internal interface IApplication
{
    /// <param name="session">One that has just been opened, or that is coming from another node.</param>
    /// <param name="saved">In the second case, what <see cref="IAppClient.Save"/> gave there.</param>
    IAppClient Adopt(SocketIoSession session, JsonElement? saved);
}

/// <summary>An application's side of one session. Its methods may be called on an event loop, so they only queue.</summary>
internal interface IAppClient
{
    /// <summary>Whether nothing is running or queued for it, and no ack is awaited.</summary>
    bool IsIdle { get; }

    /// <summary>Whether it cannot become idle until the client sends something.</summary>
    bool AwaitsAck { get; }

    /// <summary>Whether the application has put the client in the channel.</summary>
    bool HasJoined(string channel);

    /// <summary>Completes when nothing is running or queued for it.</summary>
    Task WhenIdleAsync();

    /// <summary>The client waits for <see cref="SocketIoConnection.Accept"/> or <see cref="SocketIoConnection.Reject"/>.</summary>
    void OnConnect(SocketIoConnection connection, byte[] auth, Handshake handshake, bool isRecovered);

    /// <summary>The task completes when there is room for the next event.</summary>
    ValueTask OnEventAsync(SocketIoConnection connection, Packet packet);

    /// <summary>Carries a request for a channel out after the events that came before it.</summary>
    ValueTask AfterEventsAsync(Packet packet, Func<ValueTask> request);

    void OnAck(Packet packet);

    /// <summary>The client has gone from the session, or its connection has.</summary>
    void OnDisconnect(SocketIoConnection connection, string reason);

    /// <summary>Null if the application keeps something for it that cannot go to another node.</summary>
    JsonElement? Save();
}
