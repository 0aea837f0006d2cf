namespace Belfry.Server.Telemetry;

/// <summary>The <c>/metrics</c> route.</summary>
internal sealed class MetricsOptions
{
    /// <summary>Whether it answers without the API key.</summary>
    public bool Open { get; set; }
}

/// <summary>Export to an OpenTelemetry collector. What is left null is taken from the standard <c>OTEL_</c> variables.</summary>
internal sealed class OtlpOptions
{
    public Uri? Endpoint { get; set; }

    public OtlpProtocol? Protocol { get; set; }

    /// <summary><c>name=value</c> pairs with commas between them.</summary>
    public string? Headers { get; set; }

    /// <summary>How often metrics are sent.</summary>
    public TimeSpan? Interval { get; set; }

    /// <summary>The share of requests that are traced, among those whose sender has not decided that.</summary>
    public double? TraceRatio { get; set; }
}

internal enum OtlpProtocol
{
    Http,
    Grpc,
}
