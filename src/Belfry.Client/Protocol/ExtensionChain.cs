using System.Text.Json.Nodes;
using Belfry.Client.Connections;

namespace Belfry.Client.Protocol;

/// <summary>Passes whole batches through the user's extensions. A client without any never builds these objects.</summary>
/// <param name="options">The extensions and the logger.</param>
/// <param name="answer">Takes a reply made here, for a request that was not let out.</param>
/// <param name="ended">Cancelled when the session ends.</param>
internal sealed class ExtensionChain(BelfryClientOptions options, Action<ReadOnlyMemory<byte>> answer, CancellationToken ended)
{
    /// <returns>Nothing if no message is left.</returns>
    public async ValueTask<ReadOnlyMemory<byte>> OutgoingAsync(ReadOnlyMemory<byte> batch)
    {
        List<JsonObject> passed = [];
        foreach (var message in Split(batch))
        {
            var (id, isMeta) = ((string?)message["id"], ((string)message["channel"]!).StartsWith("/meta/", StringComparison.Ordinal));
            var (result, error) = await RunAsync(message, isOutgoing: true).ConfigureAwait(false);
            if (result is not null)
            {
                passed.Add(result);
                continue;
            }

            // The code has a handshake or a resubscribe tried again, as when a hook fails on the server.
            var why = error is null ? "An extension dropped the message" : $"{(isMeta ? "500::" : "")}An extension failed. {error.Message}";
            answer(Join([new JsonObject { ["id"] = id, ["successful"] = false, ["error"] = why }]));
        }

        return passed.Count == 0 ? default : Join(passed);
    }

    public async ValueTask<ReadOnlyMemory<byte>> IncomingAsync(ReadOnlyMemory<byte> batch)
    {
        List<JsonObject> passed = [];
        foreach (var message in Split(batch))
        {
            var (result, error) = await RunAsync((JsonObject)message.DeepClone(), isOutgoing: false).ConfigureAwait(false);
            if ((error is null ? result : message) is { } kept)
            {
                passed.Add(kept);
            }
        }

        return Join(passed);
    }

    private static IEnumerable<JsonObject> Split(ReadOnlyMemory<byte> batch) => JsonNode.Parse(batch.Span, null, JsonBytes.Deep) switch
    {
        JsonArray messages => messages.OfType<JsonObject>(),
        JsonObject message => [message],
        _ => [],
    };

    private static byte[] Join(List<JsonObject> messages) => JsonBytes.Write(messages, static (json, messages) =>
    {
        json.WriteStartArray();
        messages.ForEach(message => message.WriteTo(json));
        json.WriteEndArray();
    });

    private async ValueTask<(JsonObject?, Exception?)> RunAsync(JsonObject message, bool isOutgoing)
    {
        try
        {
            // On another thread, so that one that blocks can be left behind too. The limit comes before the request's own.
            var passing = Task.Run(() => PassAsync(message, isOutgoing), ended);
            return (await passing.WaitAsync(options.ReplyTimeout / 2, options.TimeProvider, ended).ConfigureAwait(false), null);
        }
        catch (Exception error) when (!ended.IsCancellationRequested)
        {
            options.Logger?.ExtensionFailed(error);
            return (null, error);
        }
    }

    private async Task<JsonObject?> PassAsync(JsonObject? message, bool isOutgoing)
    {
        for (var i = 0; i < options.Extensions.Count && message is not null; i++)
        {
            var extension = options.Extensions[i];
            message = isOutgoing
                ? await extension.OutgoingAsync(message, ended).ConfigureAwait(false)
                : await extension.IncomingAsync(message, ended).ConfigureAwait(false);
        }

        return message;
    }
}
