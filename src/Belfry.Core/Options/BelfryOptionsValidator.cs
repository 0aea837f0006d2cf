using Microsoft.Extensions.Options;

namespace Belfry.Options;

/// <summary>Finds values that cannot work. Each complaint starts with the key as the configuration file spells it.</summary>
internal sealed class BelfryOptionsValidator : IValidateOptions<BelfryOptions>
{
    public ValidateOptionsResult Validate(string? name, BelfryOptions options)
    {
        var problems = Problems(options).OfType<string>().ToList();
        return problems.Count == 0 ? ValidateOptionsResult.Success : ValidateOptionsResult.Fail(problems);
    }

    private static IEnumerable<string?> Problems(BelfryOptions options)
    {
        const int MostBytes = 256 * 1024 * 1024;
        var limits = options.Limits;

        yield return Between("eventLoops", options.EventLoops, 1, 1024);
        yield return Duration("shutdownTimeout", options.ShutdownTimeout);
        yield return Duration("bayeux.timeout", options.Bayeux.Timeout);
        yield return Duration("webSocket.pingInterval", options.WebSocket.PingInterval);
        yield return Duration("webSocket.pingTimeout", options.WebSocket.PingTimeout);
        yield return Duration("limits.firstMessageTimeout", limits.FirstMessageTimeout);
        yield return Between("limits.maxMessageBytes", limits.MaxMessageBytes, 1, MostBytes);
        yield return Between("limits.maxJsonDepth", limits.MaxJsonDepth, 1, 900);
        yield return Between("limits.maxBatchMessages", limits.MaxBatchMessages, 1, int.MaxValue);
        yield return Between("limits.maxChannelBytes", limits.MaxChannelBytes, 2, 65535);
        yield return Between("limits.maxSubscriptions", limits.MaxSubscriptions, 1, int.MaxValue);
        yield return Between("limits.maxQueueBytes", limits.MaxQueueBytes, 1, 4 * MostBytes);

        foreach (var mount in options.Bayeux.Mounts)
        {
            if (!mount.StartsWith('/') || mount.Contains("//", StringComparison.Ordinal) || mount.Any("{}?#* ".Contains))
            {
                yield return $"bayeux.mounts: \"{mount}\" is not a plain path such as \"/faye\".";
            }
        }
    }

    private static string? Between(string key, int value, int least, int most) =>
        value >= least && value <= most ? null : $"{key} must be between {least} and {most}, not {value}.";

    // Clients put these into JavaScript timers, which overflow at 24.8 days.
    private static string? Duration(string key, TimeSpan value) =>
        value > TimeSpan.Zero && value <= TimeSpan.FromDays(10) ? null : $"{key} must be more than zero and at most 10 days.";
}
