using System.Diagnostics.CodeAnalysis;

namespace Belfry;

/// <summary>Settings of Bayeux over TCP and TLS, for programs.</summary>
public sealed class TcpOptions
{
    /// <summary>How many connections all of its ports may hold together, counted as they are accepted. No cap by default.</summary>
    public int? MaxClients { get; set; }

    /// <summary>Whether to compress for clients that ask. Off by default. What clients compress is always understood.</summary>
    public bool Compression { get; set; }

    /// <summary>Set to ask TLS clients for a certificate.</summary>
    public ClientCertificateOptions? ClientCertificates { get; set; }
}

/// <summary>Which certificates TLS clients may present.</summary>
public sealed class ClientCertificateOptions
{
    /// <summary>The PEM file of the root certificates that are trusted, with any intermediates. The system's own are not.</summary>
    [StringSyntax("path")]
    public string Authority { get; set; } = "";

    /// <summary>Whether a client without a certificate is turned away. True by default. One with a bad certificate always is.</summary>
    public bool Required { get; set; } = true;

    /// <summary>Whether the common name of a certificate's subject is the client's user id. False by default.</summary>
    public bool SubjectIsUser { get; set; }
}
