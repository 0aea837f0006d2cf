namespace Belfry.Server.Telemetry;

/// <summary>Which meters the executable exports.</summary>
internal static class Meters
{
    /// <summary>Belfry's, and the runtime's for memory, processor time and threads. Kestrel's would miss every native socket.</summary>
    public static string[] Exported => [BelfryTelemetry.MeterName, "System.Runtime"];
}
