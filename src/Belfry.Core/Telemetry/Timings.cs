using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace Belfry.Telemetry;

/// <summary>How long things take. Unlike the <see cref="Totals"/>, these are measured only while something listens.</summary>
internal sealed class Timings(IMeterFactory meters)
{
    public Timing Hooks { get; } = new(meters, "belfry.hook.duration", "direction", "How long the hooks took over one message.");

    public Timing Calls { get; } = new(meters, "belfry.rpc.duration", "method", "From a call's arrival to its answer.");

    public Timing Storing { get; } = new(meters, "belfry.storage.duration", "outcome", "How long a publish waited to be stored.");

    public Timing Backend { get; } = new(meters, "belfry.backend.duration", "purpose", "How long a request to the backend took.");
}

/// <summary>A histogram of seconds, with one label.</summary>
internal sealed class Timing(IMeterFactory meters, string name, string label, string description)
{
    private static readonly InstrumentAdvice<double> s_buckets = new()
    {
        HistogramBucketBoundaries = [0.0001, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30],
    };

    private readonly Histogram<double> _histogram =
        meters.Create(BelfryTelemetry.MeterName).CreateHistogram(name, "s", description, tags: null, s_buckets);

    /// <returns>What to give to <see cref="End"/>. With no listener it is zero, and the clock has not been read.</returns>
    public long Begin() => _histogram.Enabled ? Stopwatch.GetTimestamp() : 0;

    public void End(long began, string labelValue)
    {
        if (began != 0)
        {
            _histogram.Record(Stopwatch.GetElapsedTime(began).TotalSeconds, new KeyValuePair<string, object?>(label, labelValue));
        }
    }
}
