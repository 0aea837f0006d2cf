using System.Text;
using Belfry.Contract;
using Belfry.Sessions;
using Belfry.Subscribing;

namespace Belfry.Http;

/// <summary>What a request to a room, stream or poll asks for. The broker gets its options as the <c>ext</c> of Bayeux.</summary>
internal sealed class ChannelRequest
{
    private static readonly string[] s_proofs = ["auth_token", "private_pub_signature", "private_pub_timestamp"];

    private readonly IQueryCollection _query;
    private readonly string? _since;
    private readonly string? _last;
    private readonly byte[] _filter;
    private readonly bool _presence;

    public ChannelRequest(HttpRequest request, string channel)
    {
        _query = request.Query;
        Channel = ChannelName.Normalize(channel);

        // A reconnecting EventSource repeats its first URL, and says in the header how far it has really come.
        (_since, _last) = ServerSentEvents.LastEventId(request) is { } id ? (id, null) : (Value("since"), Value("last"));
        _filter = Encoding.UTF8.GetBytes(Value("filter") ?? "");
        Refusal = _filter.Length > 0 && JsonText.DepthOf(_filter) is null ? Refusal.BadField("filter", "JSON") : null;
        _presence = Switch("presence") ?? false;
        WantsEnvelope = (Switch("envelope") ?? false) || _presence;
        WantsEcho = Switch("echo") ?? true;
        Proof = ProofOf(request);
    }

    public string Channel { get; }

    public bool WantsEnvelope { get; }

    public bool WantsEcho { get; }

    /// <summary>The <c>ext</c> for all but the subscribe: what a signing scheme needs, or nothing.</summary>
    public byte[] Proof { get; }

    /// <summary>What is wrong with the options, if anything.</summary>
    public Refusal? Refusal { get; private set; }

    public static byte[] ProofOf(HttpRequest request)
    {
        var json = default(PooledBuffer);
        json.Append("{"u8);
        AppendProofs(request.Query, ref json);
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease() is { Length: > 2 } proof ? proof : [];
    }

    /// <summary>The option's last value, or null if it is absent or empty.</summary>
    public string? Value(string name) => ValueOf(_query, name);

    /// <summary>Opens the session and subscribes it. If that is refused or fails, the session has ended.</summary>
    public async ValueTask<Subscribed> OpenAsync(BrokerApi broker, Session session)
    {
        try
        {
            // A plain door reads the notices too, though it does not pass them on.
            session.WantsNotices = true;
            var subscribed = (Refusal ?? await broker.ConnectAsync(session, Proof)) is { } unopened
                ? Subscribed.Not(unopened.Of(session.UserId, Channel))
                : await broker.SubscribeAsync(session, Channel, SubscribeExt(session));
            if (subscribed.Refusal is { } refusal)
            {
                session.Close(SessionEnd.For(refusal));
            }

            return subscribed;
        }
        catch
        {
            session.Close(SessionEnd.Left);
            throw;
        }
    }

    private static string? ValueOf(IQueryCollection query, string name) => query[name] is [.., { Length: > 0 } value] ? value : null;

    private static void AppendProofs(IQueryCollection query, ref PooledBuffer json)
    {
        foreach (var name in query.Count == 0 ? [] : s_proofs)
        {
            json.AppendMember([.. JsonText.Quote(name), (byte)':'], ValueOf(query, name));
        }
    }

    private byte[] SubscribeExt(Session session)
    {
        // Repeating a subscription that the server has made gives no position, unless a replay is asked for.
        var last = _last ?? (_since is null && session.Has(Channel) ? "0" : null);
        var json = default(PooledBuffer);
        json.Append("{"u8);
        AppendProofs(_query, ref json);
        json.AppendMember("\"since\":"u8, _since);
        json.AppendMember("\"last\":"u8, last);
        json.AppendMember("\"filter\":"u8, _filter);
        json.AppendMember("\"presence\":"u8, _presence ? "true"u8 : []);
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease() is { Length: > 2 } ext ? ext : [];
    }

    private bool? Switch(string name)
    {
        var value = Value(name)?.ToLowerInvariant();
        Refusal ??= value is null or "true" or "1" or "false" or "0" ? null : Refusal.BadField(name, "true or false");
        return _query.ContainsKey(name) ? value is null or "true" or "1" : null;
    }
}
