using System.Text.Json.Serialization;

namespace Belfry.SocketIo;

/// <summary>What an application can have one client do. Nodes of two versions may talk, so the names stay.</summary>
[JsonConverter(typeof(JsonStringEnumConverter<CommandKind>))]
internal enum CommandKind
{
    Join,
    Leave,
    Emit,
    EmitWithAck,
    Disconnect,
}

/// <param name="Kind">What to do.</param>
/// <param name="Name">The room or the event.</param>
/// <param name="Arguments">An event's, as a JSON array.</param>
internal sealed record ClientCommand(CommandKind Kind, string Name = "", byte[]? Arguments = null);

/// <summary>What became of a command.</summary>
/// <param name="Ack">The arguments of the client's ack, as a JSON array.</param>
/// <param name="Error">Why it failed.</param>
/// <param name="IsLate">Whether it failed because the ack did not come in time.</param>
internal sealed record CommandResult(byte[]? Ack = null, string? Error = null, bool IsLate = false)
{
    public static CommandResult Done { get; } = new();

    /// <summary>Only a question fails for a client that has gone. As in Socket.IO, anything else just does nothing.</summary>
    public static CommandResult ForGone(ClientCommand command) =>
        command.Kind == CommandKind.EmitWithAck ? new(Error: $"The client disconnected before it acknowledged \"{command.Name}\"") : Done;

    public CommandResult ThrowIfFailed() => Error switch
    {
        null => this,
        _ when IsLate => throw new TimeoutException(Error),
        _ => throw new BelfryException(Error),
    };
}
