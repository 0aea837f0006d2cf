namespace Belfry.Access;

/// <summary>The render_sync gem: Rails publishes with the secret, and a channel's unguessable name is its only guard.</summary>
/// <param name="options">The gem's settings.</param>
/// <param name="isUnclaimed">Whether no rule or other scheme guards subscriptions. If one does, only the gem's own names are open.</param>
internal sealed class RenderSyncScheme(RenderSyncOptions options, bool isUnclaimed) : ISigningScheme
{
    /// <summary>Where the gem sends several messages as the data of one.</summary>
    public const string BatchChannel = "/batch_publish";

    public Grant PublisherGrant => Grant.AsBackend;

    public static Refusal? CheckToken(RenderSyncOptions options, in Requester who) =>
        Secrets.AreEqual(who.ExtString("auth_token"), options.AuthToken) ? null : Refusal.Verbatim("Invalid authentication token");

    public Refusal? CheckPublish(in Requester who, string channel) => CheckToken(options, who);

    public Refusal? CheckSubscribe(in Requester who, string pattern, bool hasRule)
    {
        if (ChannelName.IsPattern(pattern))
        {
            return Refusal.ForbiddenChannel(pattern, "A wildcard would give away the secret channel names");
        }

        if (hasRule)
        {
            return Refusal.ForbiddenChannel(pattern, "Its rule leaves this to the server");
        }

        return isUnclaimed || IsGemName(pattern) ? null : Refusal.Verbatim("Invalid authentication token");
    }

    private static bool IsGemName(string name) =>
        name.Length > 40 && name[1..41].All(char.IsAsciiHexDigitLower) && name[41..] is "" or "-update" or "-destroy";
}
