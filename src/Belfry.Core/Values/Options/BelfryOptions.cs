namespace Belfry;

/// <summary>Everything that can be set on a Belfry server. The names are also the keys of <c>belfry.json</c>.</summary>
public sealed class BelfryOptions
{
    /// <summary>Who may use every channel while there is no rule, signing scheme or callback. Nobody by default.</summary>
    public Audience OpenTo { get; set; }

    /// <summary>Bayeux, the protocol of Faye and CometD clients.</summary>
    public BayeuxOptions Bayeux { get; } = new();

    /// <summary>Settings for Socket.IO's clients.</summary>
    public SocketIoOptions SocketIo { get; } = new();

    /// <summary>The channel rules. The first that matches decides, and a channel that matches none is closed to clients.</summary>
    public IList<ChannelRule> Channels { get; set; } = [];

    /// <summary>What backends present at <c>/publish</c> and <c>/control</c>. Without one, those refuse everyone.</summary>
    public string? ApiKey { get; set; }

    /// <summary>How clients' JWTs are verified.</summary>
    public TokenOptions Tokens { get; } = new();

    /// <summary>
    /// The origins, such as <c>https://app.example</c>, whose pages may connect and be known by their cookies, beside the
    /// server's own. While it is empty any page may connect, but without its cookies.
    /// </summary>
    public IReadOnlyList<string> AllowedOrigins { get; set; } = [];

    /// <summary>Whether to refuse requests that reached neither this server nor its proxy by HTTPS.</summary>
    public bool RequireHttps { get; set; }

    /// <summary>The addresses and CIDR ranges whose <c>X-Forwarded-For</c> is believed. Loopback by default.</summary>
    public IReadOnlyList<string> TrustedProxies { get; set; } = ["127.0.0.0/8", "::1"];

    /// <summary>Set to serve applications that use the private_pub gem.</summary>
    public PrivatePubOptions? PrivatePub { get; set; }

    /// <summary>Set to serve applications that use the render_sync gem.</summary>
    public RenderSyncOptions? RenderSync { get; set; }

    /// <summary>Set to open a channel to whoever presents the HMAC of its name.</summary>
    public ChannelTokenOptions? ChannelTokens { get; set; }

    /// <summary>Set to ask a backend about connects, subscribes and publishes.</summary>
    public CallbackOptions? Callback { get; set; }

    /// <summary>Where events are posted, and how long a member may be away before it has left.</summary>
    public WebhookOptions Webhooks { get; } = new();

    /// <summary>Remote calls, and the methods that an HTTP backend answers.</summary>
    public RpcOptions Rpc { get; } = new();

    /// <summary>Local accounts, which are off by default.</summary>
    public AccountOptions Accounts { get; } = new();

    /// <summary>EPCP, the protocol of Pushpin's publishers.</summary>
    public EpcpOptions Epcp { get; } = new();

    /// <summary><c>/poll</c>, where a GET waits for a message.</summary>
    public PollOptions Poll { get; } = new();

    /// <summary>Bayeux over TCP and TLS, for programs.</summary>
    public TcpOptions Tcp { get; } = new();

    /// <summary>What carries WebSockets. <see cref="TransportMode.Auto"/> by default.</summary>
    public TransportMode Transport { get; set; }

    /// <summary>How many threads carry connections and fan messages out. One a core by default.</summary>
    public int EventLoops { get; set; } = Environment.ProcessorCount;

    /// <summary>
    /// How long an event loop lets work gather between turns, unless it is busy. A steady trickle of small messages then
    /// costs far less CPU, and each may wait this long on the way in and again on the way out. None by default.
    /// </summary>
    public TimeSpan EventLoopPause { get; set; }

    /// <summary>False makes the loops send as they do where the kernel forbids io_uring.</summary>
    internal bool MayUseIoUring { get; set; } = true;

    /// <summary>How long a stop waits for clients to take their last messages. 5 seconds by default.</summary>
    public TimeSpan ShutdownTimeout { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>Settings shared by all WebSockets.</summary>
    public SocketOptions WebSocket { get; } = new();

    /// <summary>What one client may ask of the server.</summary>
    public LimitOptions Limits { get; } = new();
}

/// <summary>Who may use the channels of a server that has no rules. In-process code always may.</summary>
public enum Audience
{
    /// <summary>No client.</summary>
    Nobody,

    /// <summary>Loopback callers and pages served from loopback, but nothing that a proxy forwarded.</summary>
    ThisMachine,

    /// <summary>Every client, as on Faye.</summary>
    Everyone,
}

/// <summary>What carries WebSockets.</summary>
public enum TransportMode
{
    /// <summary>Belfry's own event loops on Linux, and Kestrel for the connections that they cannot take.</summary>
    Auto,

    /// <summary>Kestrel alone.</summary>
    Portable,
}
