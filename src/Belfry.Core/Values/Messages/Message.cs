namespace Belfry;

/// <summary>What a <see cref="Message"/> is.</summary>
internal enum MessageKind : byte
{
    Published,

    /// <summary>From the server to one session, on <c>/meta/notice</c>.</summary>
    Notice,

    /// <summary>A change of presence, with the member as its data. Only subscriptions that asked get it.</summary>
    Join,
    Leave,

    /// <summary>From a door to one of its own sessions, in a form that only that door reads. It is queued to keep its turn.</summary>
    Reply,
}

/// <summary>A published message. Its data stays the UTF-8 that arrived, so that no number or escape is altered.</summary>
internal sealed class Message : Delivery
{
    // Roughly the objects that hold a message, so that a queue of tiny ones is bounded in memory too.
    private const int Overhead = 64;

    public Message(string channel, byte[] data, Extras? extras = null, Bodies? bodies = null)
    {
        Channel = channel;
        Data = data;
        Extras = extras;
        Bodies = bodies;
        IsService = ChannelName.IsService(channel);
        IsOwn = ChannelName.IsOwn(channel);
        Size = Overhead + channel.Length + data.Length + (extras?.Size ?? 0) + (bodies?.Size ?? 0);
    }

    public string Channel { get; }

    /// <summary>One valid JSON value, or nothing if the message has only <see cref="Bodies"/>.</summary>
    public byte[] Data { get; }

    public Extras? Extras { get; }

    public Bodies? Bodies { get; }

    /// <summary>Whether it is for in-process subscribers alone.</summary>
    public bool IsService { get; }

    /// <summary>Whether it is on a channel that <see cref="ChannelName.IsOwn">one session alone hears</see>.</summary>
    public bool IsOwn { get; }

    public MessageKind Kind { get; init; }

    /// <summary>Whether the data is a JSON string made from a room's text frame, which other rooms get without the quotes.</summary>
    public bool IsText { get; init; }

    /// <summary>Narrows or changes who gets it.</summary>
    public MessageAudience? Audience { get; init; }

    /// <summary>For one read from history: when it was stored, in milliseconds since 1970, or 0 if that was not noted.</summary>
    public long StoredAt { get; set; }

    /// <summary>The one subscription that this copy serves, if it is replayed.</summary>
    public string? ReplayFor => Kind == MessageKind.Notice ? null : Mark?.Subscription;

    /// <summary>The replay that this copy or notice belongs to.</summary>
    public ReplayMark? Mark { get; private init; }

    // These three are set on the way to the dispatcher, before anything has encoded the message.

    /// <summary>The publisher's verified user id.</summary>
    public string? User { get; set; }

    /// <summary>The rule of its channel. It is not stored: an engine that decodes a message looks it up again.</summary>
    public Rule? Rule { get; set; }

    /// <summary>Set by the engine as it stores the message.</summary>
    public Position? Position { get; set; }

    /// <summary>The same on every node and in every copy, and on no other message. With a position it has the channel as this copy spells it.</summary>
    [System.Diagnostics.CodeAnalysis.AllowNull]
    public string Id
    {
        get => Position is { } position ? $"{position}{Channel}" : field ?? Interlocked.CompareExchange(ref field, $"{Guid.NewGuid():N}", null) ?? field;
        set;
    }

    /// <summary>The top-level values of its data, decoded once for all the filters that look at them.</summary>
    public Dictionary<string, string> FilterValues => field ??= SubscriptionFilter.ValuesOf(Data);

    public override int Size { get; }

    public override bool IsPlain => Kind == MessageKind.Published && !IsService && !IsOwn
        && Audience is null or { User: null, UnlessHearing: null, Spelled: null }
        && Bodies is null or { Socket.Frame: SocketFrame.Binary, Stream: null, Response: null };

    public override int Count => 1;

    public override Message this[int index] => this;

    /// <summary>A room's text frame: JSON if it is JSON, and else a string.</summary>
    public static Message FromText(string channel, ReadOnlySpan<byte> utf8, LimitOptions limits, MessageAudience? audience = null) =>
        JsonText.LooksLikeJson(utf8) && JsonText.DepthOf(utf8) <= limits.MaxJsonDepth
            ? new Message(channel, utf8.ToArray()) { Audience = audience }
            : new Message(channel, JsonText.Quote(System.Text.Encoding.UTF8.GetString(utf8))) { Audience = audience, IsText = true };

    /// <summary>
    /// Whether it is replayed from before a subscription with this head began. A close among those
    /// was meant for the clients of its time, and would end every connection that resumes from before it.
    /// </summary>
    public bool Predates(long head) => ReplayFor is not null && Position?.Count <= head;

    public Message AsPartOf(ReplayMark replay) => Copy(Channel, Data, Extras, replay);

    /// <summary>This message with the channel and data of the envelope that a hook left.</summary>
    public Message Rewrite(string channel, ReadOnlySpan<byte> envelope, Extras? extras) =>
        Copy(channel, JsonText.Member(envelope, "data").ToArray(), extras, Mark);

    public Message With(string channel, byte[] data) => Copy(channel, data, Extras, Mark);

    public Message With(string channel, MessageAudience audience) => Copy(channel, Data, Extras, Mark, audience);

    public Message With(Extras extras) => Copy(Channel, Data, extras, Mark);

    protected override byte[] EncodeOnce(MessageFormat format) => format.Encode(this);

    private Message Copy(string channel, byte[] data, Extras? extras, ReplayMark? mark, MessageAudience? audience = null) => new(channel, data, extras, Bodies)
    {
        Kind = Kind,
        IsText = IsText && data is [(byte)'"', ..],
        Audience = audience ?? Audience,
        Mark = mark,
        User = User,
        Rule = Rule,
        Position = Position,
        StoredAt = StoredAt,
        Id = Position is null ? Id : null,
    };
}

/// <summary>Who gets a message, where that is not simply its channel's subscribers.</summary>
internal sealed record MessageAudience
{
    /// <summary>All of this user's sessions, subscribed or not, and no others.</summary>
    public string? User { get; init; }

    /// <summary>Not the session with this public id.</summary>
    public string? Except { get; init; }

    /// <summary>Not sessions that hear one of these channels, on which they get the same message.</summary>
    public IReadOnlyList<string>? UnlessHearing { get; init; }

    /// <summary>Also those who subscribe under another spelling of its channel. Each node finds this out for itself.</summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public SpelledCopies? Spelled { get; init; }
}
