using Belfry.Contract;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>A resumable session whose deliveries are Bayeux messages.</summary>
internal sealed class BayeuxSession(ResumableSessions sessions, IResumableProtocol protocol, Caller caller, string? id)
    : ResumableSession(sessions, protocol, caller, id)
{
    private static readonly MessageFormat s_anyName = new(message =>
    {
        var json = default(PooledBuffer);
        if (message.Data.Length > 0)
        {
            Envelope.Write(message, ref json);
            json.Append(","u8);
        }

        return json.ToArrayAndRelease();
    });

    // Faye clients throw on a channel name that they cannot parse, which a wildcard could bring them.
    private static readonly MessageFormat s_fayeNames = new(message => ChannelName.SuitsEveryClient(message.Channel) ? message.Encode(s_anyName) : []);

    /// <summary>Whether it sent <c>ext.belfry</c>, and so is not held to Faye's grammar of names.</summary>
    public bool TakesAnyName => Session.WantsNotices;

    public override bool SortsByName => true;

    // Such a node would keep the names outside Faye's grammar from it in silence.
    public override bool NeedsNewerNode => TakesAnyName && Session.Subscriptions().Any(one => BayeuxChannel.CheckPattern(one.Pattern) is not null);

    public override bool CanCarry(string channel) => TakesAnyName || ChannelName.SuitsEveryClient(channel);

    /// <summary>Appends deliveries, each followed by a comma, until about that many bytes are in the buffer; none for a link that was replaced.</summary>
    public void TakeDeliveries(ISessionLink link, ref PooledBuffer json, int enough, int? resumes = null)
    {
        while (json.Length < enough && DeliversTo(link) && Session.Take(resumes) is { } delivery)
        {
            json.Append(delivery.Encode(TakesAnyName ? s_anyName : s_fayeNames));
        }
    }
}
