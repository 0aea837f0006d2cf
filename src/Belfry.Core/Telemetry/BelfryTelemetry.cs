namespace Belfry;

/// <summary>The names that a host gives to OpenTelemetry, or to any other listener.</summary>
public static class BelfryTelemetry
{
    /// <summary>The name of Belfry's <see cref="System.Diagnostics.Metrics.Meter"/>.</summary>
    public const string MeterName = "Belfry";

    /// <summary>The name of Belfry's <see cref="System.Diagnostics.ActivitySource"/>.</summary>
    public const string ActivitySourceName = "Belfry";
}
