using System.Text.Json;
using Belfry.Access;
using Belfry.Channels;
using Belfry.Hooks;
using Belfry.Messages;
using Belfry.Sessions;

namespace Belfry;

/// <summary>
/// Belfry for code in the same process; get it from dependency injection. Its calls pass through the hooks and limits
/// like any client's, but no access rule binds them. A channel's leading slash is optional.
/// </summary>
public sealed class BelfryServer
{
    private readonly Broker _broker;
    private readonly JsonSerializerOptions _json;

    internal BelfryServer(Broker broker, JsonSerializerOptions json)
    {
        _broker = broker;
        _json = json;
    }

    /// <summary>Publishes a value, serialized with the host's JSON options.</summary>
    /// <exception cref="BelfryException">The message was refused, and nothing was published.</exception>
    public ValueTask PublishAsync<T>(string channel, T data, CancellationToken cancellationToken = default) =>
        PublishBytesAsync(channel, JsonSerializer.SerializeToUtf8Bytes(data, _json), cancellationToken);

    /// <summary>Publishes UTF-8 JSON exactly as it is.</summary>
    /// <exception cref="BelfryException">The message was refused, and nothing was published.</exception>
    public ValueTask PublishJsonAsync(string channel, ReadOnlySpan<byte> json, CancellationToken cancellationToken = default) =>
        PublishBytesAsync(channel, json.ToArray(), cancellationToken);

    /// <summary>Subscribes to a channel or pattern. Every message published after this returns is in the subscription.</summary>
    /// <typeparam name="T">What the data is read as; <see cref="JsonElement"/> takes anything.</typeparam>
    /// <exception cref="BelfryException">The subscription was refused.</exception>
    public async ValueTask<Subscription<T>> SubscribeAsync<T>(string channel, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(channel);
        cancellationToken.ThrowIfCancellationRequested();
        var session = new PulledSession(_broker, Caller.Server);
        if ((_broker.Open(session) ?? await _broker.SubscribeThroughHooksAsync(session, ChannelName.Normalize(channel))) is { } refusal)
        {
            session.Close(SessionEnd.Left);
            throw new BelfryException(refusal);
        }

        return new Subscription<T>(session, _json);
    }

    /// <summary>Starts collecting this node's lifecycle events, to be read with <c>await foreach</c>.</summary>
    public EventSubscription WatchEvents() => _broker.Events.Watch();

    private async ValueTask PublishBytesAsync(string channel, byte[] data, CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(channel);
        cancellationToken.ThrowIfCancellationRequested();
        var refusal = CheckData(data)
            ?? await _broker.PublishThroughHooksAsync(new Message(ChannelName.Normalize(channel), data), Caller.Server, null);
        if (refusal is not null)
        {
            throw new BelfryException(refusal);
        }
    }

    private Refusal? CheckData(byte[] data) =>
        data.Length > _broker.Limits.MaxMessageBytes ? Refusal.MessageTooBig(_broker.Limits)
        : JsonText.DepthOf(data) is not { } depth ? new Refusal(400, "", "The data is not valid JSON")
        : depth > _broker.Limits.MaxJsonDepth ? Refusal.TooDeep(_broker.Limits)
        : null;
}
