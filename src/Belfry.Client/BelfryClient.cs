using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Belfry.Client.Connections;
using Belfry.Client.Links;
using Belfry.Client.Protocol;
using Belfry.Client.Subscriptions;

namespace Belfry.Client;

/// <summary>
/// A connection to Belfry, or to any Bayeux server such as Faye. It connects on first use, and from then on reconnects,
/// resumes and retries by itself. Thread-safe: make one and share it.
/// </summary>
public sealed class BelfryClient : IAsyncDisposable, IDisposable
{
    private const string CallPrefix = "/service/rpc/";

    private static readonly TimeSpan s_goodbyeTime = TimeSpan.FromSeconds(5);

    private readonly Lock _gate = new();
    private readonly BelfryClientOptions _options;
    private readonly Router _router;
    private readonly Outbox _outbox;
    private readonly Connector _connector;
    private readonly Reconnector _reconnector;
    private readonly string _keyPrefix = RandomNumberGenerator.GetString("0123456789abcdefghijklmnopqrstuvwxyz", 24);
    private long _lastKey;

    /// <inheritdoc cref="BelfryClient(Uri, BelfryClientOptions?)"/>
    public BelfryClient(string url, BelfryClientOptions? options = null)
        : this(Urls.Parse(url), options)
    {
    }

    /// <summary>Makes a client that has not connected yet.</summary>
    /// <param name="url">An http(s) or ws(s) mount, <c>/faye</c> if it has no path; or <c>tcp://</c> or <c>tls://</c> with a port.</param>
    /// <param name="options">The settings.</param>
    public BelfryClient(Uri url, BelfryClientOptions? options = null)
    {
        (_options = options ?? new()).Check();
        var mount = Urls.OfMount(url, _options.Transport);
        _router = new(_gate, _options);
        _outbox = new(_gate, _options);
        _connector = new(mount, mount == url ? null : url, _options, _gate, _router, _outbox);
        _reconnector = new(url, _options, stop => _connector.RunAsync(_reconnector!.OnConnected, stop), OnClosed);
    }

    /// <summary>Where the connection stands.</summary>
    public ClientState State => _reconnector.State;

    /// <summary>What carried the latest connection. Null before the first.</summary>
    public ClientTransport? Transport => _connector.Session?.Exchange.Link.Transport;

    /// <summary>The HTTP response that opened the latest connection. Null before the first, and over TCP.</summary>
    public HandshakeResponse? Handshake => _connector.Session?.Exchange.Link.Handshake;

    /// <summary>Waits until the client is connected. Nothing else needs this first. Cancelling stops the wait, not the attempts.</summary>
    /// <exception cref="ConnectionException">The client was refused, or ran out of attempts.</exception>
    public Task ConnectAsync(CancellationToken cancellationToken = default) => _reconnector.WaitUntilConnectedAsync(cancellationToken);

    /// <summary>Gives the present state and then each change, up to <see cref="ClientState.Closed"/>.</summary>
    public IAsyncEnumerable<ClientStateChange> WatchStateAsync(CancellationToken cancellationToken = default) =>
        _reconnector.WatchAsync(cancellationToken);

    /// <inheritdoc cref="SubscribeAsync{T}(string, JsonTypeInfo{T}, ClientSubscriptionOptions?, CancellationToken)"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public Task<ClientSubscription<T>> SubscribeAsync<T>(string channel, CancellationToken cancellationToken = default) =>
        SubscribeAsync(channel, TypeOf<T>(), null, cancellationToken);

    /// <inheritdoc cref="SubscribeAsync{T}(string, JsonTypeInfo{T}, ClientSubscriptionOptions?, CancellationToken)"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public Task<ClientSubscription<T>> SubscribeAsync<T>(
        string channel, ClientSubscriptionOptions? options, CancellationToken cancellationToken = default) =>
        SubscribeAsync(channel, TypeOf<T>(), options, cancellationToken);

    /// <summary>Subscribes to a channel or pattern. It completes when the server has accepted, so nothing published later is missed.</summary>
    /// <exception cref="RefusedException">The server does not allow it.</exception>
    public async Task<ClientSubscription<T>> SubscribeAsync<T>(
        string channel, JsonTypeInfo<T> type, ClientSubscriptionOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(type);
        options ??= ClientSubscriptionOptions.Default;
        ArgumentOutOfRangeException.ThrowIfNegative(options.Last ?? 0, nameof(options.Last));
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(options.MaxBufferBytes, nameof(options.MaxBufferBytes));
        var listener = new MessageListener(_router, Checked(channel), options);
        await ListenAsync(listener, cancellationToken).ConfigureAwait(false);
        return new(_router, listener, type);
    }

    /// <summary>Joins a channel whose rule has presence, and watches who else is there.</summary>
    /// <exception cref="RefusedException">The server does not allow it.</exception>
    public async Task<ClientPresence> WatchPresenceAsync(string channel, CancellationToken cancellationToken = default)
    {
        var listener = new PresenceListener(Checked(channel));
        await ListenAsync(listener, cancellationToken).ConfigureAwait(false);
        return new(_router, listener);
    }

    /// <inheritdoc cref="PublishAsync{T}(string, T, JsonTypeInfo{T}, ClientPublishOptions?, CancellationToken)"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public Task PublishAsync<T>(string channel, T data, CancellationToken cancellationToken = default) =>
        PublishAsync(channel, data, TypeOf<T>(), null, cancellationToken);

    /// <inheritdoc cref="PublishAsync{T}(string, T, JsonTypeInfo{T}, ClientPublishOptions?, CancellationToken)"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public Task PublishAsync<T>(string channel, T data, ClientPublishOptions? options, CancellationToken cancellationToken = default) =>
        PublishAsync(channel, data, TypeOf<T>(), options, cancellationToken);

    /// <summary>Publishes, and completes when the server has acknowledged. Messages go out in the order given, awaited or not.</summary>
    /// <exception cref="RefusedException">The server does not allow it.</exception>
    /// <exception cref="QueueFullException">Too much is waiting already.</exception>
    public Task PublishAsync<T>(
        string channel, T data, JsonTypeInfo<T> type, ClientPublishOptions? options = null, CancellationToken cancellationToken = default) =>
        Checked(channel).StartsWith(CallPrefix, StringComparison.Ordinal)
            ? SendAsync(channel, data, type, null, cancellationToken)
            : SendAsync(channel, data, type, options?.Key ?? $"{_keyPrefix}{Interlocked.Increment(ref _lastKey):x}", cancellationToken);

    /// <summary>Calls a method that has no parameters.</summary>
    /// <inheritdoc cref="CallAsync{TParameters, TResult}" path="/exception"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public Task<TResult?> CallAsync<TResult>(string method, CancellationToken cancellationToken = default) =>
        CallAsync<TResult>(method, null, cancellationToken);

    /// <summary>Calls a method that has no parameters, and whose result, if it has one, is not wanted.</summary>
    /// <inheritdoc cref="CallAsync{TParameters, TResult}" path="/exception"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public Task CallAsync(string method, CancellationToken cancellationToken = default) => CallAsync(method, null, cancellationToken);

    /// <inheritdoc cref="CallAsync{TParameters, TResult}"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public Task<TResult?> CallAsync<TResult>(string method, object? parameters, CancellationToken cancellationToken = default) =>
        CallAsync(method, parameters, TypeOf<object?>(), TypeOf<TResult>(), cancellationToken);

    /// <summary>Calls a method whose result, if it has one, is not wanted.</summary>
    /// <inheritdoc cref="CallAsync{TParameters, TResult}" path="/exception"/>
    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    public Task CallAsync(string method, object? parameters, CancellationToken cancellationToken = default) =>
        SendAsync(ChannelOf(method), parameters, TypeOf<object?>(), null, cancellationToken);

    /// <summary>Calls a method on the server. It waits for a connection if need be, and is sent at most once.</summary>
    /// <exception cref="RefusedException">The method is unknown, was not allowed, or failed.</exception>
    /// <exception cref="OutcomeUnknownException">The call was sent and no reply came.</exception>
    public async Task<TResult?> CallAsync<TParameters, TResult>(
        string method, TParameters parameters, JsonTypeInfo<TParameters> parametersType, JsonTypeInfo<TResult> resultType,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(resultType);
        var result = await SendAsync(ChannelOf(method), parameters, parametersType, null, cancellationToken).ConfigureAwait(false);
        return result.Length == 0 ? default : JsonSerializer.Deserialize(result, resultType);
    }

    /// <summary>Gives unanswered publishes and calls up to five seconds, says goodbye, and ends all subscriptions.</summary>
    public async ValueTask DisposeAsync()
    {
        await _outbox.Settled.WaitAsync(s_goodbyeTime).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _connector.LeaveAsync().WaitAsync(s_goodbyeTime).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _reconnector.StopAsync().ConfigureAwait(false);
    }

    /// <summary>Drops the connection at once. Prefer <see cref="DisposeAsync"/>.</summary>
    public void Dispose() => _reconnector.Dispose();

    private static string Checked(string channel)
    {
        ArgumentException.ThrowIfNullOrEmpty(channel);
        return channel[0] == '/' && !channel.StartsWith("/meta/", StringComparison.Ordinal)
            ? channel
            : throw new ArgumentException($"A channel starts with a slash and is not under /meta/, but this is '{channel}'.", nameof(channel));
    }

    private static string ChannelOf(string method)
    {
        ArgumentException.ThrowIfNullOrEmpty(method);
        return CallPrefix + method;
    }

    [RequiresUnreferencedCode(JsonBytes.NeedsReflection)]
    [RequiresDynamicCode(JsonBytes.NeedsReflection)]
    private JsonTypeInfo<T> TypeOf<T>() => JsonBytes.TypeOf<T>(_options.SerializerOptions);

    private Task ListenAsync(Listener listener, CancellationToken cancellationToken)
    {
        _reconnector.Start();
        return _router.AddAsync(listener, cancellationToken);
    }

    /// <summary>With a key it is a publish, and without one a call.</summary>
    private Task<byte[]> SendAsync<T>(string channel, T data, JsonTypeInfo<T> type, string? key, CancellationToken cancellationToken)
    {
        var message = JsonBytes.Write((channel, data, type, key), static (json, message) =>
        {
            json.WriteStartObject();
            json.WriteString("channel"u8, message.channel);
            json.WritePropertyName("data"u8);
            JsonSerializer.Serialize(json, message.data, message.type);
            if (message.key is not null)
            {
                json.WriteStartObject("ext"u8);
                json.WriteString("key"u8, message.key);
                json.WriteEndObject();
            }

            json.WriteEndObject();
        });
        _reconnector.Start();
        return _outbox.Add(key is null ? RequestKind.Call : RequestKind.Publish, message, cancellationToken);
    }

    private void OnClosed(Exception cause)
    {
        lock (_gate)
        {
            _router.Close(cause);
            _outbox.Close(cause);
        }

        _connector.Dispose();
    }
}
