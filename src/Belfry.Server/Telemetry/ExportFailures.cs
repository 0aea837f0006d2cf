using System.Diagnostics.Tracing;

namespace Belfry.Server.Telemetry;

/// <summary>Logs that the exporter is failing, which it tells only to an event source.</summary>
internal sealed partial class ExportFailures(ILogger logger) : EventListener
{
    private const int WarnEveryMs = 60_000;

    private long _nextWarning;

    protected override void OnEventSourceCreated(EventSource eventSource)
    {
        if (eventSource.Name == "OpenTelemetry-Exporter-OpenTelemetryProtocol")
        {
            EnableEvents(eventSource, EventLevel.Warning);
        }
    }

    // Only the event's name: its payload may quote headers, or a URL with a key in it.
    protected override void OnEventWritten(EventWrittenEventArgs eventData)
    {
        if (Environment.TickCount64 >= _nextWarning)
        {
            _nextWarning = Environment.TickCount64 + WarnEveryMs;
            LogFailed(eventData.EventName);
        }
    }

    [LoggerMessage(LogLevel.Warning, "Telemetry could not be sent to the collector ({Reason}). Check its address, protocol and headers.")]
    private partial void LogFailed(string? reason);
}
