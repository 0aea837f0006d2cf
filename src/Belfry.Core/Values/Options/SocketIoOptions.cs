using System.Diagnostics.CodeAnalysis;

namespace Belfry;

/// <summary>Settings for Socket.IO's clients. The executable serves them by default, and an application once it calls <c>MapSocketIo()</c>.</summary>
public sealed class SocketIoOptions
{
    /// <summary>The clients' <c>path</c> option, or null to serve none. <c>/socket.io</c> by default.</summary>
    public string? Path { get; set; } = "/socket.io";

    /// <summary>The file that is served as <c>socket.io.js</c> below <see cref="Path"/>. None by default.</summary>
    [StringSyntax("path")]
    public string? ClientScript { get; set; }

    /// <summary>
    /// How long a session whose connection broke is kept, for its client to recover with nothing lost. Events then end with
    /// one more argument, an offset. Off by default.
    /// </summary>
    public TimeSpan? Recovery { get; set; }

    /// <summary>Set to have an HTTP backend handle the clients' events.</summary>
    public SocketIoBackendOptions? Backend { get; set; }

    /// <summary>The channel that reaches all of a namespace's clients. Its rooms are the channels below that.</summary>
    internal static string ChannelOf(string space) => space.TrimEnd('/') + "/rooms";
}

/// <summary>An HTTP backend that handles the events of Socket.IO's clients. It has <see cref="RpcOptions.Timeout"/> for each.</summary>
public sealed class SocketIoBackendOptions
{
    /// <summary>Where connects, events and disconnects are posted.</summary>
    public Uri? Url { get; set; }

    /// <summary>What they are signed with, as Standard Webhooks are.</summary>
    public string Secret { get; set; } = "";

    /// <summary>The namespaces that it handles. <c>/</c> by default.</summary>
    public IReadOnlyList<string> Namespaces { get; set; } = ["/"];

    internal const string NamespaceRule = "is not a namespace such as \"/\" or \"/admin\"";

    // Its rooms are channels below it, and on the wire a comma or a question mark would end it.
    internal static bool IsNamespace(string name) =>
        name == "/" || (name is ['/', .., not '/'] && !name.AsSpan().ContainsAny(",?*") && !name.Any(char.IsControl)
            && !ChannelName.IsMeta(name) && !ChannelName.IsService(name));
}
