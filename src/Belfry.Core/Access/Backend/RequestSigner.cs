using System.Globalization;
using System.Security.Cryptography;
using System.Text;

namespace Belfry.Access;

/// <summary>Signs requests to a backend as the Standard Webhooks specification has it, so that its libraries verify them.</summary>
internal sealed class RequestSigner(string secret)
{
    public const string KeyPrefix = "whsec_";

    private readonly byte[] _key = Secrets.BytesOf(secret, KeyPrefix);

    public void Sign(HttpRequestMessage request, string id, DateTimeOffset now, ReadOnlySpan<byte> body)
    {
        var timestamp = now.ToUnixTimeSeconds().ToString(CultureInfo.InvariantCulture);
        byte[] signed = [.. Encoding.UTF8.GetBytes($"{id}.{timestamp}."), .. body];
        request.Headers.Add("webhook-id", id);
        request.Headers.Add("webhook-timestamp", timestamp);
        request.Headers.Add("webhook-signature", "v1," + Convert.ToBase64String(HMACSHA256.HashData(_key, signed)));
    }
}
