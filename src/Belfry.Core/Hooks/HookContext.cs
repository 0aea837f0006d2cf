using System.Text.Json;
using System.Text.Json.Nodes;
using Belfry.Hooks;

namespace Belfry;

/// <summary>Sees a message on its way in or out, and may change, refuse or drop it.</summary>
/// <param name="context">The message and its circumstances. It is valid until the task completes.</param>
public delegate ValueTask Hook(HookContext context);

/// <summary>
/// A message as a hook sees it, in Bayeux's shape whichever protocol it uses. Its parts are decoded only when asked for,
/// and data that no hook asks for stays the bytes that arrived.
/// </summary>
public sealed class HookContext
{
    private static readonly JsonSerializerOptions s_writeOptions = new() { MaxDepth = 1000, Encoder = JsonText.Encoder };

    private readonly ReadOnlyMemory<byte> _envelope;
    private readonly string _originalChannel;
    private ShownNames _names;
    private JsonObject? _fields;
    private JsonNode? _data;
    private bool _dataDecoded;

    internal HookContext(ReadOnlyMemory<byte> envelope, string channel, Caller caller, string? clientId, Identity? identity)
    {
        _envelope = envelope;
        Channel = _originalChannel = channel;
        Caller = caller;
        ClientId = clientId;
        UserId = identity?.UserId;
    }

    /// <summary>The message's channel, such as <c>/chat</c> or <c>/meta/subscribe</c>. Empty if it has none.</summary>
    /// <remarks>Where a rule has <c>{user}</c>, the id is escaped, here and in <see cref="Subscriptions"/>, however it was sent.</remarks>
    public string Channel { get; set; }

    /// <summary>The id of the live session that sent it or will receive it, if there is one.</summary>
    public string? ClientId { get; }

    /// <summary>The verified user who sent it or will receive it, if there is one.</summary>
    public string? UserId { get; }

    /// <summary>Whether the sender or receiver is code in this process, or a backend with the API key.</summary>
    public bool IsServer => Caller.IsTrusted;

    /// <summary>The message's <c>data</c>. Null if it has none, or if it is JSON's <c>null</c>.</summary>
    public JsonNode? Data
    {
        get
        {
            if (!_dataDecoded && JsonText.Member(_envelope.Span, "data") is { IsEmpty: false } data)
            {
                Data = HookJson.Decode(data);
            }

            return _data;
        }

        set => (_data, _dataDecoded) = (value, true);
    }

    /// <summary>The message's <c>ext</c>. It is never null, and is left out of the message while empty.</summary>
    public JsonObject Ext => Fields["ext"] as JsonObject ?? (JsonObject)(Fields["ext"] = new JsonObject());

    /// <summary>Every field but <c>channel</c> and <c>data</c>: <c>id</c>, <c>subscription</c>, <c>successful</c> and so on.</summary>
    public JsonObject Fields => _fields ??= DecodeFields();

    /// <summary>The names and patterns in its <c>subscription</c> field, whether that is a string or an array.</summary>
    public IReadOnlyList<string> Subscriptions =>
    [
        .. (Fields["subscription"] is JsonArray many ? many.AsEnumerable() : [Fields["subscription"]])
            .Where(entry => entry?.GetValueKind() == JsonValueKind.String)
            .Select(entry => entry!.GetValue<string>()),
    ];

    /// <summary>Why the message is refused, or null. Later hooks still run, and may clear it.</summary>
    public string? Error { get; set; }

    /// <summary>The application's root services. Make a scope for scoped ones.</summary>
    public IServiceProvider Services { get; internal set; } = null!;

    /// <summary>Cancelled once the server has stopped waiting for hooks.</summary>
    public CancellationToken CancellationToken { get; internal set; }

    internal Caller Caller { get; }

    internal bool IsDropped { get; private set; }

    internal bool IsAllowed { get; private set; }

    internal bool HasFailed { get; set; }

    internal Refusal? Refusal => HasFailed ? Refusal.HookFailed : Error is null ? null : Refusal.Verbatim(Error);

    /// <summary>The <c>ext</c> that the hooks left, as JSON.</summary>
    internal byte[] FinalExt => JsonText.Member(Rewritten ?? _envelope.Span, "ext").ToArray();

    /// <summary>The message as the hooks left it, or null if none of them looked inside or changed its channel.</summary>
    internal byte[]? Rewritten { get; private set; }

    /// <summary>
    /// Refuses the message: its sender gets exactly this string as the error. On the way out, a reply becomes a failure
    /// and a delivery is withheld from this subscriber.
    /// </summary>
    public void Refuse(string error) => Error = error ?? throw new ArgumentNullException(nameof(error));

    /// <summary>Lets an incoming publish or subscribe past the access rules. Limits, schemas and a refusal still apply.</summary>
    public void Allow() => IsAllowed = true;

    /// <summary>Discards the message without a word. No later hook sees it. A Faye client that gets no reply sends again.</summary>
    public void Drop() => IsDropped = true;

    /// <summary>Comes before the first hook.</summary>
    internal void ShowNamesAs(Func<string, string> canonical) => Channel = (_names = new(canonical, _originalChannel)).Channel;

    /// <summary>Encodes what the hooks changed. Throws if they left something that is not JSON.</summary>
    internal void Seal()
    {
        Channel = Channel == _names.Channel ? _originalChannel : Channel;
        _names.RestoreSubscriptions(_fields);
        if (_fields is null && !_dataDecoded && Channel == _originalChannel)
        {
            return;
        }

        var json = default(PooledBuffer);
        json.Append("{\"channel\":"u8);
        json.AppendString(Channel);
        json.Append(","u8);
        var data = _dataDecoded ? Encode(_data) : JsonText.Member(_envelope.Span, "data");
        json.AppendMember("\"data\":"u8, data);

        foreach (var (name, value) in Fields)
        {
            if (name is not ("channel" or "data") && (name, value) is not ("ext", JsonObject { Count: 0 }))
            {
                json.AppendString(name);
                json.AppendMember(":"u8, Encode(value));
            }
        }

        json.CloseWith("}"u8);
        Rewritten = json.ToArrayAndRelease();
    }

    private static byte[] Encode(JsonNode? value) => JsonSerializer.SerializeToUtf8Bytes(value, s_writeOptions);

    private JsonObject DecodeFields()
    {
        var fields = new JsonObject();
        foreach (var field in new JsonMembers(_envelope.Span))
        {
            if (field.Name is not ("channel" or "data"))
            {
                fields[field.Name] = HookJson.Decode(field.Value);
            }
        }

        _names.ShowSubscriptions(fields);
        return fields;
    }
}
