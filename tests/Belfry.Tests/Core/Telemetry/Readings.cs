using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Belfry.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace Belfry.Tests.Core.Telemetry;

/// <summary>Listens to one host's meter. A series is named like <c>belfry.refusals cause=forbidden</c>; a histogram's is its count.</summary>
internal sealed class Readings : IDisposable
{
    private readonly MeterListener _listener = new();
    private readonly ConcurrentDictionary<string, long> _series = new();

    public Readings(IServiceProvider services)
    {
        var meters = services.GetRequiredService<IMeterFactory>();
        _listener.InstrumentPublished = (instrument, listener) =>
        {
            if (instrument.Meter.Scope == meters && instrument.Meter.Name == BelfryTelemetry.MeterName)
            {
                Instruments.Enqueue(instrument.Name);
                listener.EnableMeasurementEvents(instrument);
            }
        };
        _listener.SetMeasurementEventCallback<long>((instrument, value, labels, _) => _series[NameOf(instrument, labels)] = value);
        _listener.SetMeasurementEventCallback<double>((instrument, _, labels, _) =>
            _series.AddOrUpdate(NameOf(instrument, labels), 1, (_, count) => count + 1));
        _listener.Start();
    }

    public ConcurrentQueue<string> Instruments { get; } = new();

    public IReadOnlyDictionary<string, long> Now
    {
        get
        {
            _listener.RecordObservableInstruments();
            return _series;
        }
    }

    /// <summary>Waits for these values, since a client may have its reply a moment before the count is made.</summary>
    public async Task ExpectAsync(params (string Series, long Value)[] expected)
    {
        await Deadline.UntilAsync(() => Actual().SequenceEqual(expected)).ConfigureAwait(
            ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        Assert.Equal(expected, Actual());

        (string, long)[] Actual() => Array.ConvertAll(expected, one => (one.Series, Now.GetValueOrDefault(one.Series, -1)));
    }

    public void Dispose() => _listener.Dispose();

    private static string NameOf(Instrument instrument, ReadOnlySpan<KeyValuePair<string, object?>> labels) =>
        string.Join(' ', labels.ToArray().Select(label => $"{label.Key}={label.Value}").Prepend(instrument.Name));
}
