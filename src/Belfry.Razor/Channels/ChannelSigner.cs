using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using Belfry.Engines;

namespace Belfry.Razor;

/// <summary>
/// Signs the names of the channels that a page was shown. The signature travels beside the name rather than in it, so that
/// a change of key cannot leave pages listening where nothing is published any more.
/// </summary>
internal sealed class ChannelSigner(LiveHtmlOptions options, IEngine engine)
{
    private const string RecordSet = "live-html";
    private const string RecordKey = "signing-key-1";

    private volatile string? _key = options.SigningKey;

    /// <exception cref="EngineException">The stored key could not be read.</exception>
    public async ValueTask<string> SignAsync(string channel)
    {
        var key = _key ??= await LoadKeyAsync();
        return Base64Url.EncodeToString(HMACSHA256.HashData(Encoding.UTF8.GetBytes(key), Encoding.UTF8.GetBytes(channel)));
    }

    // Nodes may start together, so whichever key was stored first is the one for all.
    private async Task<string> LoadKeyAsync()
    {
        await engine.Records.AddAsync(RecordSet, RecordKey, Secrets.Generate());
        return await engine.Records.GetAsync(RecordSet, RecordKey) ?? throw new EngineException("The signing key was lost as it was stored");
    }
}
