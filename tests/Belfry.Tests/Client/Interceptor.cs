using System.Text.Json.Nodes;
using Belfry.Client;

namespace Belfry.Tests.Client;

/// <summary>An extension that lets each message pass once a test's code has finished with it.</summary>
internal sealed class Interceptor : ClientExtension
{
    public Func<JsonObject, Task> Incoming { get; init; } = _ => Task.CompletedTask;

    public Func<JsonObject, Task> Outgoing { get; init; } = _ => Task.CompletedTask;

    public override async ValueTask<JsonObject?> IncomingAsync(JsonObject message, CancellationToken cancellationToken)
    {
        await Incoming(message);
        return message;
    }

    public override async ValueTask<JsonObject?> OutgoingAsync(JsonObject message, CancellationToken cancellationToken)
    {
        await Outgoing(message);
        return message;
    }
}
