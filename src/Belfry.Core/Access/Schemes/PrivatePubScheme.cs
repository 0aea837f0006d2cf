using System.Globalization;
using System.Security.Cryptography;
using System.Text;

namespace Belfry.Access;

/// <summary>The private_pub gem: Rails publishes with the secret, and signs each subscription into the page.</summary>
internal sealed class PrivatePubScheme(PrivatePubOptions options, TimeProvider time) : ISigningScheme
{
    private const int TimestampDigits = 13;

    public Grant PublisherGrant => Grant.AsBackend;

    public Refusal? CheckPublish(in Requester who, string channel) =>
        Secrets.AreEqual(who.ExtString("private_pub_token"), options.SecretToken) ? null : Refusal.Verbatim("Incorrect token.");

    public Refusal? CheckSubscribe(in Requester who, string pattern, bool hasRule)
    {
        // The gem joins channel and timestamp with nothing between, so with a free length a signature for "/chat/12"
        // would also open "/chat/1".
        var timestamp = Encoding.UTF8.GetString(who.ExtField("private_pub_timestamp").Trim((byte)'"'));
        if (timestamp.Length != TimestampDigits || !long.TryParse(timestamp, NumberStyles.None, null, out var signedAt)
            || !Secrets.AreEqual(who.ExtString("private_pub_signature"), Sign(pattern, timestamp)))
        {
            return Refusal.Verbatim("Incorrect signature.");
        }

        var age = time.GetUtcNow() - DateTimeOffset.FromUnixTimeMilliseconds(signedAt);
        return age > options.SignatureExpiration ? Refusal.Verbatim("Signature has expired.") : null;
    }

#pragma warning disable CA5350 // The gem prescribes SHA-1.
    private string Sign(string pattern, string timestamp) =>
        Convert.ToHexStringLower(SHA1.HashData(Encoding.UTF8.GetBytes(options.SecretToken + pattern + timestamp)));
#pragma warning restore CA5350
}
