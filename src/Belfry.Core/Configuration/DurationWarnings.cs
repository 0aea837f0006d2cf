namespace Belfry.Configuration;

/// <summary>The <see cref="OptionWarnings"/> about durations that cannot be kept as they are set.</summary>
internal static class DurationWarnings
{
    private static readonly TimeSpan s_millisecond = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan s_tick = TimeSpan.FromMilliseconds(AlarmClock.TickMs);

    public static IEnumerable<string?> Of(BelfryOptions options)
    {
        yield return Finer("webSocket.pingInterval", options.WebSocket.PingInterval, s_tick);
        yield return Finer("webSocket.pingTimeout", options.WebSocket.PingTimeout, s_tick);
        yield return Finer("bayeux.timeout", options.Bayeux.Timeout, s_tick);
        yield return Finer("bayeux.ackDelay", options.Bayeux.AckDelay, s_tick);
        yield return Finer("limits.firstMessageTimeout", options.Limits.FirstMessageTimeout, s_tick);
        yield return Finer("webhooks.leaveGrace", options.Webhooks.LeaveGrace, s_tick);
        yield return Finer("rpc.timeout", options.Rpc.Timeout, s_tick);
        foreach (var (index, method) in options.Rpc.Methods.Index())
        {
            yield return Finer($"rpc.methods[{index}].timeout", method.Timeout, s_tick);
        }

        yield return Finer("poll.timeout", options.Poll.Timeout, s_millisecond);
        yield return Finer("callback.timeout", options.Callback?.Timeout, s_millisecond);
        yield return Finer("shutdownTimeout", options.ShutdownTimeout, s_millisecond);
        foreach (var (index, rule) in options.Channels.Index())
        {
            yield return Finer($"channels[{index}].history.age", rule.History?.Age, s_millisecond);
        }

        yield return Rounded("accounts.tokenLifetime", options.Accounts.TokenLifetime, TimeSpan.FromSeconds(1));
        yield return options.EventLoopPause > TimeSpan.Zero && (options.Transport == TransportMode.Portable || !OperatingSystem.IsLinux())
            ? "eventLoopPause has no effect, since only the native transport on Linux has event loops. Remove it."
            : Rounded("eventLoopPause", options.EventLoopPause, s_millisecond);
    }

    /// <summary>For an application whose host gives all of its services so long to stop.</summary>
    public static IEnumerable<string> OfHost(BelfryOptions options, TimeSpan hostsTimeout)
    {
        if (hostsTimeout >= TimeSpan.Zero && hostsTimeout < options.ShutdownTimeout)
        {
            yield return $"shutdownTimeout is {Duration.Format(options.ShutdownTimeout)}, but the host ends a stop after "
                + $"{Duration.Format(hostsTimeout)}. Raise HostOptions.ShutdownTimeout.";
        }
    }

    /// <summary>For a duration that is checked only so often.</summary>
    public static string? Finer(string key, TimeSpan? value, TimeSpan step) => value > TimeSpan.Zero && value < step
        ? $"{key} is {Duration.Format(value.Value)}, but it is measured in steps of {Duration.Format(step)}. Set it to at least that."
        : null;

    private static string? Rounded(string key, TimeSpan value, TimeSpan unit) => value.Ticks % unit.Ticks == 0
        ? null
        : $"{key} is {Duration.Format(value)}, but it is rounded down to a multiple of {Duration.Format(unit)}. Set it to one.";
}
