using System.Diagnostics.CodeAnalysis;

namespace Belfry;

/// <summary>How clients' JWTs are verified. While there is no key of any kind and accounts are off, tokens are ignored.</summary>
public sealed class TokenOptions
{
    /// <summary>The shared secret of HS256, HS384 and HS512 tokens: text, or <c>base64:</c> and its bytes.</summary>
    public string? Secret { get; set; }

    /// <summary>A PEM file with an RSA or EC public key, or a certificate.</summary>
    [StringSyntax("path")]
    public string? PublicKey { get; set; }

    /// <summary>Where the issuer publishes its keys.</summary>
    public Uri? JwksUrl { get; set; }

    /// <summary>What <c>iss</c> must be, if it is checked.</summary>
    public string? Issuer { get; set; }

    /// <summary>What <c>aud</c> must be or hold, if it is checked.</summary>
    public string? Audience { get; set; }

    /// <summary>The cookie that may hold a token. <c>jwt</c> by default.</summary>
    public string Cookie { get; set; } = "jwt";
}

/// <summary>Local accounts, for an application that has no sign-in of its own.</summary>
public sealed class AccountOptions
{
    /// <summary>Whether anyone may register and log in. Off by default.</summary>
    public bool Enabled { get; set; }

    /// <summary>How long a login's token lasts. 24 hours by default.</summary>
    public TimeSpan TokenLifetime { get; set; } = TimeSpan.FromHours(24);
}
