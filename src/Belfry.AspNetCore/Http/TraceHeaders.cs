using Belfry.Telemetry;

namespace Belfry.Http;

/// <summary>W3C trace context on the way in.</summary>
internal static class TraceHeaders
{
    /// <inheritdoc cref="Tracing.Join"/>
    public static void JoinTrace(this HttpRequest request)
    {
        if (Tracing.IsOn)
        {
            Tracing.Join(request.Headers.TraceParent, request.Headers.TraceState);
        }
    }
}
