using Microsoft.Extensions.Logging;

namespace Belfry.Client.Connections;

/// <summary>A server is named by its host and port alone, since the rest of a URL may hold a token.</summary>
internal static partial class Log
{
    [LoggerMessage(1, LogLevel.Information, "Connected to {Server}")]
    public static partial void Connected(this ILogger logger, string server);

    [LoggerMessage(2, LogLevel.Warning, "No connection to {Server}; trying again in {Milliseconds} ms. {Cause}")]
    public static partial void Retrying(this ILogger logger, string server, long milliseconds, string cause);

    [LoggerMessage(3, LogLevel.Error, "Stopped connecting to {Server}. {Cause}")]
    public static partial void Stopped(this ILogger logger, string server, string cause);

    [LoggerMessage(4, LogLevel.Warning, "A WebSocket to {Server} failed, so long-polling is used. {Cause}")]
    public static partial void FellBack(this ILogger logger, string server, string cause);

    [LoggerMessage(5, LogLevel.Warning, "The token provider failed; it will be asked again")]
    public static partial void RenewalFailed(this ILogger logger, Exception error);

    [LoggerMessage(6, LogLevel.Error, "An extension failed")]
    public static partial void ExtensionFailed(this ILogger logger, Exception error);
}
