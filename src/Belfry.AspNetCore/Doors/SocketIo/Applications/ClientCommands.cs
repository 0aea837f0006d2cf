namespace Belfry.SocketIo;

/// <summary>Carries out what an application asks of a client that is on this node.</summary>
internal static class ClientCommands
{
    /// <returns>Null if the client has moved to another node.</returns>
    public static async Task<CommandResult?> RunAsync(this AppClient client, ClientCommand command)
    {
        Task<CommandResult> result;

        // The turn keeps commands in order, and keeps the session here until each has taken effect.
        await TakeTurnAsync(client, command.Kind);
        try
        {
            if (client.Session.End == SessionEnd.Moved)
            {
                return null;
            }

            await client.Rooms.SettleAsync(client.Session);
            result = command.Kind == CommandKind.EmitWithAck
                ? AskAsync(client, command, await QuestionOfAsync(client, command))
                : Task.FromResult(await ChangeAsync(client, command));
        }
        finally
        {
            client.SocketIo.EndRequest();
        }

        return await result;
    }

    // A session that awaits an ack or is ending cannot move, so those commands wait for a move that has begun.
    private static async ValueTask TakeTurnAsync(AppClient client, CommandKind kind)
    {
        await client.SocketIo.BeginRequestAsync();
        ShortWait? wait = null;
        for (var mayWait = kind is CommandKind.EmitWithAck or CommandKind.Disconnect; mayWait && client.IsMoving;)
        {
            client.SocketIo.EndRequest();
            mayWait = await (wait ??= new()).AgainAsync();
            await client.SocketIo.BeginRequestAsync();
        }
    }

    private static async ValueTask<CommandResult> ChangeAsync(AppClient client, ClientCommand command)
    {
        var (session, isOwnRoom) = (client.Session, command.Name == client.Data.Id);
        switch (command.Kind)
        {
            case CommandKind.Join when ChannelName.BelongsToAnother(client.Rooms.ChannelOf(command.Name), session):
                return new CommandResult(Error: $"The room \"{command.Name}\" is the id of another client, which alone hears it. Give a shared room a prefix");
            case CommandKind.Join when !isOwnRoom:
                if (await client.Host.Broker.JoinAsync(session, client.Rooms.ChannelOf(command.Name)) is { } refusal && session.End is null)
                {
                    return new CommandResult(Error: refusal.Sentence);
                }

                client.Data.AddRoom(command.Name);
                break;
            case CommandKind.Leave when !isOwnRoom:
                session.Unsubscribe(client.Rooms.ChannelOf(command.Name));
                client.Data.RemoveRoom(command.Name);
                break;
            case CommandKind.Emit:
                client.Host.Broker.Deliver(session, new Message(client.OwnChannel, EventData.Of(command.Name, command.Arguments)));
                break;
            case CommandKind.Disconnect:
                client.Dismiss();
                break;
        }

        return CommandResult.Done;
    }

    private static async ValueTask<byte[]?> QuestionOfAsync(AppClient client, ClientCommand command) => client.Host.Broker.HasOutgoingHooks
        ? await client.Host.Broker.ScreenQuestionAsync(client.Session, client.OwnChannel, command.Name, command.Arguments!)
        : EventData.ArrayOf(command.Name, command.Arguments);

    private static async Task<CommandResult> AskAsync(AppClient client, ClientCommand command, byte[]? question)
    {
        if (question is null)
        {
            return new CommandResult(Error: $"An outgoing hook withheld \"{command.Name}\" from the client");
        }

        if (client.Visit is not { } visit)
        {
            return CommandResult.ForGone(command);
        }

        var host = client.Host;
        var (id, ack) = client.Ask(visit, question);
        try
        {
            return await ack.WaitAsync(host.Timeout, host.Time) is { } arguments ? new CommandResult(arguments) : CommandResult.ForGone(command);
        }
        catch (TimeoutException)
        {
            visit.SettleAck(id, null);
            return new CommandResult(Error: $"The client did not acknowledge \"{command.Name}\" within rpc.timeout", IsLate: true);
        }
    }
}
