using System.Diagnostics;

namespace Belfry.Telemetry;

/// <summary>
/// Belfry's spans: one for each request of a client or backend, and one for each step within it that can take time. Start
/// them only in async methods, whose return restores <see cref="Activity.Current"/>; else it would stay on an event loop.
/// </summary>
internal static class Tracing
{
    public const string Connect = "belfry.connect", Subscribe = "belfry.subscribe", Publish = "belfry.publish", Call = "belfry.call";

    private const string TakenOver = "belfry.taken_over";

    // A name has not been checked against its limit yet when its span starts.
    private const int LongestChannel = 255;

    private static readonly ActivitySource s_source = new(BelfryTelemetry.ActivitySourceName);
    private static readonly AsyncLocal<ActivityContext> s_fromHeaders = new();

    public static bool IsOn => s_source.HasListeners();

    private static Activity? Current => IsOn && Activity.Current is { IsStopped: false } span && span.Source == s_source ? span : null;

    /// <summary>Has the rest of an HTTP request continue its sender's trace, where the host has made no span for the request.</summary>
    public static void Join(string? traceparent, string? tracestate)
    {
        if (ActivityContext.TryParse(traceparent, tracestate, isRemote: true, out var parent))
        {
            s_fromHeaders.Value = parent;
        }
    }

    /// <summary>Starts a request's span, under its <c>ext.traceparent</c>, else the current span, else its HTTP header.</summary>
    public static Activity? StartRequest(string name, in Requester who, string? channel = null) => IsOn ? Start(name, who, channel) : null;

    /// <summary>Starts the span of an HTTP request to the API.</summary>
    public static Activity? StartRequest(string method, string route) => !IsOn ? null
        : s_source.StartActivity("belfry.api", ActivityKind.Server, Inherited())?.SetTag("http.request.method", method).SetTag("http.route", route);

    /// <summary>Starts a step. Outside a request there is none, so that a delivery or a retry never starts a trace.</summary>
    public static Activity? StartStep(string name, ActivityKind kind = ActivityKind.Internal) =>
        Current is null ? null : s_source.StartActivity(name, kind);

    /// <summary>Makes it the caller's job to end the request's span, for work that goes on after the door has returned.</summary>
    public static Activity? TakeOver()
    {
        var span = Current;
        span?.SetCustomProperty(TakenOver, TakenOver);
        return span;
    }

    /// <summary>Marks the current span, if it is one of Belfry's.</summary>
    public static void Fail(string cause) => Current?.Fail(cause);

    /// <summary>Only the cause is kept: the text of a refusal or an exception may quote what a client sent.</summary>
    public static void Fail(this Activity span, string cause) => span.SetStatus(ActivityStatusCode.Error).SetTag("error.type", cause);

    /// <summary>Marks the span if there is a refusal, and passes that on.</summary>
    public static Refusal? Outcome(this Activity? span, Refusal? refusal)
    {
        if (refusal is not null)
        {
            span?.Fail(refusal.Cause);
        }

        return refusal;
    }

    public static Activity WithChannel(this Activity span, string? channel) =>
        span.SetTag("messaging.destination.name", channel?.Length > LongestChannel ? channel[..LongestChannel] : channel);

    /// <summary>Ends a request's span once its message is stored, unless it has been taken over.</summary>
    public static void EndAfter(this Activity span, Task pending)
    {
        if (span.GetCustomProperty(TakenOver) is null)
        {
            _ = EndAsync();
        }

        async Task EndAsync()
        {
            await pending.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            span.Stop();
        }
    }

    private static ActivityContext Inherited() => Activity.Current is null ? s_fromHeaders.Value : default;

    private static Activity? Start(string name, in Requester who, string? channel)
    {
        var parent = ActivityContext.TryParse(who.ExtString("traceparent"), who.ExtString("tracestate"), isRemote: true, out var given)
            ? given
            : Inherited();
        var span = s_source.StartActivity(name, who.Caller.IsServer ? ActivityKind.Internal : ActivityKind.Server, parent);
        return span is not { IsAllDataRequested: true }
            ? span
            : span.WithChannel(channel).SetTag("belfry.door", who.Session?.Door).SetTag("belfry.connection", who.Session?.PublicId);
    }
}
