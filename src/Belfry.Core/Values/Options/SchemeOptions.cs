namespace Belfry;

/// <summary>The settings of the private_pub gem.</summary>
public sealed class PrivatePubOptions
{
    /// <summary>The gem's <c>secret_token</c>.</summary>
    public string SecretToken { get; set; } = "";

    /// <summary>The gem's <c>signature_expiration</c>. Without it, signatures never expire.</summary>
    public TimeSpan? SignatureExpiration { get; set; }
}

/// <summary>The settings of the render_sync gem.</summary>
public sealed class RenderSyncOptions
{
    /// <summary>The gem's <c>auth_token</c>.</summary>
    public string AuthToken { get; set; } = "";
}

/// <summary>Per-channel tokens: <c>ext.auth_token</c> is the hex HMAC of the channel's name without its first slash.</summary>
public sealed class ChannelTokenOptions
{
    /// <summary>The HMAC's key.</summary>
    public string Secret { get; set; } = "";

    /// <summary>The HMAC's hash. SHA-256 by default.</summary>
    public ChannelTokenAlgorithm Algorithm { get; set; }
}

/// <summary>The hash of a per-channel token.</summary>
public enum ChannelTokenAlgorithm
{
    /// <summary>SHA-256.</summary>
    Sha256,

    /// <summary>SHA-1.</summary>
    Sha1,

    /// <summary>SHA-384.</summary>
    Sha384,

    /// <summary>SHA-512.</summary>
    Sha512,
}
