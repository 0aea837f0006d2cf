using System.Security.Cryptography;
using System.Text;

namespace Belfry.Access;

/// <summary>A token for each channel, good for subscribing and publishing: one private channel for each user id.</summary>
internal sealed class ChannelTokenScheme(ChannelTokenOptions options) : ISigningScheme
{
    private readonly byte[] _key = Encoding.UTF8.GetBytes(options.Secret);
    private readonly HashAlgorithmName _hash = new(options.Algorithm.ToString().ToUpperInvariant());

    public Grant PublisherGrant => Grant.Outright;

    public Refusal? CheckPublish(in Requester who, string channel) =>
        Secrets.AreEqual(who.ExtString("auth_token")?.ToLowerInvariant(), TokenFor(channel))
            ? null
            : Refusal.ForbiddenChannel(channel, "The auth_token is missing or is for another channel");

    // Or a user who chose the id "*" would be handed the token for everyone's channel.
    public Refusal? CheckSubscribe(in Requester who, string pattern, bool hasRule) =>
        ChannelName.IsPattern(pattern) ? Refusal.ForbiddenChannel(pattern, "A channel token opens no wildcard") : CheckPublish(who, pattern);

    private string TokenFor(string channel) =>
        Convert.ToHexStringLower(CryptographicOperations.HmacData(_hash, _key, Encoding.UTF8.GetBytes(channel[1..])));
}
