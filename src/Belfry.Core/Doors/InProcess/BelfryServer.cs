using System.Text.Json;
using Belfry.Contract;
using Belfry.Control;
using Belfry.Engines;
using Belfry.Events;
using Belfry.Presence;
using Belfry.Subscribing;

namespace Belfry;

/// <summary>
/// Belfry for code in the same process; get it from dependency injection. Its calls pass through the hooks and limits
/// like any client's, but no access rule binds them. A channel's leading slash is optional.
/// </summary>
public sealed class BelfryServer
{
    private readonly BrokerApi _broker;
    private readonly PresenceTracker _presence;
    private readonly EventFeed _events;
    private readonly SessionControl _sessions;
    private readonly GroupClaims _claims;
    private readonly JsonSerializerOptions _json;

    internal BelfryServer(
        BrokerApi broker, PresenceTracker presence, EventFeed events, SessionControl sessions, GroupClaims claims, JsonSerializerOptions json)
    {
        (_broker, _presence, _events, _sessions, _claims) = (broker, presence, events, sessions, claims);

        // Whatever a client may publish must be readable. The serializer counts the innermost value as a level too.
        _json = new JsonSerializerOptions(json) { MaxDepth = Math.Max(json.MaxDepth is 0 ? 64 : json.MaxDepth, _broker.Limits.MaxJsonDepth + 1) };
    }

    /// <summary>Publishes a value, serialized with the host's JSON options. With history, it is stored when this returns.</summary>
    /// <exception cref="BelfryException">The message was refused, and nothing was published.</exception>
    public ValueTask PublishAsync<T>(string channel, T data, CancellationToken cancellationToken = default) =>
        PublishAsync(channel, data, null, cancellationToken);

    /// <inheritdoc cref="PublishAsync{T}(string, T, CancellationToken)"/>
    public ValueTask PublishAsync<T>(string channel, T data, PublishOptions? options, CancellationToken cancellationToken = default) =>
        PublishBytesAsync(channel, JsonSerializer.SerializeToUtf8Bytes(data, _json), options, cancellationToken);

    /// <summary>Publishes UTF-8 JSON exactly as it is.</summary>
    /// <exception cref="BelfryException">The message was refused, and nothing was published.</exception>
    public ValueTask PublishJsonAsync(string channel, ReadOnlySpan<byte> json, PublishOptions? options = null, CancellationToken cancellationToken = default) =>
        PublishBytesAsync(channel, json.ToArray(), options, cancellationToken);

    /// <summary>Subscribes to a channel or pattern. Every message published after this returns is in the subscription.</summary>
    /// <typeparam name="T">What the data is read as; <see cref="JsonElement"/> takes anything.</typeparam>
    /// <exception cref="BelfryException">The subscription was refused.</exception>
    public ValueTask<Subscription<T>> SubscribeAsync<T>(string channel, CancellationToken cancellationToken = default) =>
        SubscribeAsync<T>(channel, null, cancellationToken);

    /// <inheritdoc cref="SubscribeAsync{T}(string, CancellationToken)"/>
    public async ValueTask<Subscription<T>> SubscribeAsync<T>(string channel, SubscriptionOptions? options, CancellationToken cancellationToken = default)
    {
        var (reader, subscribed) = await OpenAsync(channel, options?.ToExt(), cancellationToken);
        var group = options?.Group is { } name ? new SubscriptionGroup(name, _claims) : null;
        return new Subscription<T>(reader, subscribed, group, _json);
    }

    /// <summary>Who is in a channel now, over all nodes. Nobody is unless its rule has presence.</summary>
    /// <exception cref="BelfryException">The storage cannot be reached.</exception>
    public async ValueTask<IReadOnlyList<Member>> GetMembersAsync(string channel, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(channel);
        try
        {
            return await _presence.MembersAsync(ChannelName.Normalize(channel)).WaitAsync(cancellationToken);
        }
        catch (EngineException error)
        {
            throw new BelfryException(error.Refusal);
        }
    }

    /// <summary>Follows who joins and leaves a channel whose rule has presence, over all nodes.</summary>
    /// <exception cref="BelfryException">The subscription was refused.</exception>
    public async ValueTask<PresenceSubscription> WatchPresenceAsync(string channel, CancellationToken cancellationToken = default)
    {
        // A field that must have one of no values lets no published message through.
        var (reader, subscribed) = await OpenAsync(channel, """{"presence":true,"filter":{"":[]}}"""u8.ToArray(), cancellationToken);
        return new PresenceSubscription(reader, subscribed.Members ?? []);
    }

    /// <summary>
    /// Signs one device out, over all nodes: the user's tokens with this <c>sid</c> claim stop working, and the connections
    /// that hold one are closed with 1008. Their other tokens and connections are left alone.
    /// </summary>
    /// <param name="userId">The tokens' <c>sub</c>.</param>
    /// <param name="signInId">The tokens' <c>sid</c>.</param>
    /// <param name="keepFor">How long to refuse them: at least as long as one of them can still be valid.</param>
    /// <param name="cancellationToken">Stops the wait, but not the revocation.</param>
    /// <returns>How many connections ended.</returns>
    /// <exception cref="BelfryException">The storage cannot be reached. The change may be partly made: repeat it.</exception>
    public async ValueTask<int> RevokeSignInAsync(string userId, string signInId, TimeSpan keepFor, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrEmpty(userId);
        ArgumentException.ThrowIfNullOrEmpty(signInId);
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(keepFor, TimeSpan.Zero);
        try
        {
            return await _sessions.RevokeSignInAsync(userId, signInId, keepFor).WaitAsync(cancellationToken);
        }
        catch (EngineException error)
        {
            throw new BelfryException(error.Refusal);
        }
    }

    /// <summary>Starts collecting this node's lifecycle events, to be read with <c>await foreach</c>.</summary>
    public EventSubscription WatchEvents() => _events.Watch();

    private async ValueTask<(SessionReader, Subscribed)> OpenAsync(string channel, byte[]? ext, CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(channel);
        cancellationToken.ThrowIfCancellationRequested();
        var reader = new SessionReader(_broker, Caller.Server, "in-process") { Session = { WantsNotices = true } };
        var session = reader.Session;
        var subscribed = await _broker.ConnectAsync(session) is { } unopened
            ? Subscribed.Not(unopened)
            : await _broker.SubscribeAsync(session, ChannelName.Normalize(channel), ext);
        if (subscribed.Refusal is { } refusal)
        {
            session.Close(SessionEnd.Left);
            throw new BelfryException(refusal);
        }

        subscribed.Start();
        return (reader, subscribed);
    }

    private async ValueTask PublishBytesAsync(string channel, byte[] data, PublishOptions? options, CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(channel);
        cancellationToken.ThrowIfCancellationRequested();
        var who = Requester.Server with { Ext = options?.ToExt() };
        if ((CheckData(data) ?? await _broker.PublishAsync(new Message(ChannelName.Normalize(channel), data), who)) is { } refusal)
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
