using Belfry.Server.Configuration;
using Microsoft.Extensions.Logging.Console;

namespace Belfry.Server.Hosting;

/// <summary>What the executable logs, and how.</summary>
internal static class ServerLogging
{
    public static void AddServerConsole(this ILoggingBuilder logging, LogLevel level, LogFormat format = LogFormat.Text)
    {
        const string Timestamp = "yyyy-MM-ddTHH:mm:ss.fffZ";
        if (format == LogFormat.Json)
        {
            logging.Configure(factory => factory.ActivityTrackingOptions = ActivityTrackingOptions.TraceId | ActivityTrackingOptions.SpanId);
            logging.AddJsonConsole(json => (json.IncludeScopes, json.UseUtcTimestamp, json.TimestampFormat) = (true, true, Timestamp));
        }
        else
        {
            logging.AddSimpleConsole(text => (text.SingleLine, text.UseUtcTimestamp, text.TimestampFormat) = (true, true, Timestamp + " "));

            // Text shows no scopes, and Kestrel would still open one for each connection and carry it across every await.
            logging.Services.Configure<LoggerFilterOptions>(filter => filter.CaptureScopes = false);
        }

        // By default a full queue blocks the caller, so a stalled log reader would stop an event loop.
        logging.Services.Configure<ConsoleLoggerOptions>(console => console.QueueFullMode = ConsoleLoggerQueueFullMode.DropWrite);

        logging.SetMinimumLevel(level);

        // Below Warning the framework logs every request, and quotes malformed ones with whatever tokens they hold.
        logging.AddFilter("Microsoft", AtLeast(LogLevel.Warning));

        // With any level on, even Critical, each request gets an Activity and a logging scope.
        logging.AddFilter("Microsoft.AspNetCore.Hosting.Diagnostics", LogLevel.None);

        // Would log an error for each readiness probe during an ordinary stop.
        logging.AddFilter("Microsoft.Extensions.Diagnostics.HealthChecks", LogLevel.None);

        // Would log a failed start with its stack trace, ahead of the plain message.
        logging.AddFilter("Microsoft.Extensions.Hosting.Internal.Host", AtLeast(LogLevel.Critical));

        LogLevel AtLeast(LogLevel floor) => level > floor ? level : floor;
    }
}
