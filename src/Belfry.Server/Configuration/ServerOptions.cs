using System.Diagnostics.CodeAnalysis;
using Belfry.Server.Telemetry;

namespace Belfry.Server.Configuration;

/// <summary>The keys that only the executable has. They share the root of the file with <see cref="BelfryOptions"/>.</summary>
internal sealed class ServerOptions
{
    /// <summary>Where to listen. An entry may hold several addresses with semicolons between them.</summary>
    public IReadOnlyList<string> Urls { get; set; } = ["http://127.0.0.1:9292"];

    /// <summary>Whether channels are open to everyone, rather than to this machine only.</summary>
    public bool Open { get; set; }

    /// <summary>The folder of the database and of the API key that the server makes. Null stands for <c>./belfry-data</c>.</summary>
    [StringSyntax("path")]
    public string? Data { get; set; }

    /// <summary>Makes this server one node of a cluster, which keeps everything there and nothing in the data folder.</summary>
    public RedisOptions? Redis { get; set; }

    public CertificateOptions? Certificate { get; set; }

    public LogLevel LogLevel { get; set; } = LogLevel.Information;

    public LogFormat LogFormat { get; set; }

    public MetricsOptions Metrics { get; } = new();

    public OtlpOptions Otlp { get; } = new();

    /// <summary>Whether to give memory back to the system when a rush is over.</summary>
    public bool TrimMemory { get; set; } = true;
}

internal enum LogFormat
{
    Text,
    Json,
}

/// <summary>The certificate of every <c>https://</c> address.</summary>
internal sealed class CertificateOptions
{
    /// <summary>A PFX file, or a PEM file with the server's certificate first and its chain after.</summary>
    [StringSyntax("path")]
    public required string Path { get; set; }

    /// <summary>The PEM private key, if it is in a file of its own.</summary>
    [StringSyntax("path")]
    public string? KeyPath { get; set; }

    /// <summary>The password of the PFX file or of an encrypted PEM key.</summary>
    public string? Password { get; set; }
}
