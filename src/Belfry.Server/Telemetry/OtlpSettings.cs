using System.Globalization;

namespace Belfry.Server.Telemetry;

/// <summary>The export of metrics, or of traces.</summary>
/// <param name="Endpoint">Where it goes.</param>
/// <param name="IsWholeUrl">Whether that was given for this signal alone, so that no path is to be added.</param>
/// <param name="Variables">What OpenTelemetry is to read, with this signal's own settings in place of the general ones.</param>
internal sealed record OtlpSignal(Uri Endpoint, bool IsWholeUrl, IReadOnlyDictionary<string, string?> Variables);

/// <summary>
/// The <c>OTEL_</c> variables with the <c>otlp</c> keys laid over them, which is the form that OpenTelemetry reads. They are
/// checked here because it would take a mistyped address for none, and send to localhost without a word.
/// </summary>
internal sealed class OtlpSettings
{
    private const string Exporter = "OTEL_EXPORTER_OTLP_";
    private const string Grpc = "grpc", Http = "http/protobuf";
    private const int GrpcPort = 4317;

    private readonly Dictionary<string, string?> _values = new(StringComparer.OrdinalIgnoreCase);

    public OtlpSettings(OtlpOptions options, IReadOnlyDictionary<string, string> variables, List<string> problems)
    {
        foreach (var (name, value) in variables)
        {
            if (name.StartsWith("OTEL_", StringComparison.Ordinal) && !string.IsNullOrWhiteSpace(value))
            {
                _values[name] = value.Trim();
            }
        }

        Apply(options, problems);
        Metrics = Settle("METRICS", options, problems);
        Traces = Settle("TRACES", options, problems);
    }

    /// <summary>Null if metrics are not exported.</summary>
    public OtlpSignal? Metrics { get; }

    /// <summary>Null if traces are not exported.</summary>
    public OtlpSignal? Traces { get; }

    public bool IsOn => Metrics is not null || Traces is not null;

    private static void Complain(List<string> problems, string problem) => problems.AddRange(problems.Contains(problem) ? [] : [problem]);

    private void Apply(OtlpOptions options, List<string> problems)
    {
        if (options.Interval is { TotalMilliseconds: < 100 or > int.MaxValue })
        {
            problems.Add("otlp.interval must be between 100ms and 24d.");
        }

        if (options.TraceRatio is < 0 or > 1)
        {
            problems.Add("otlp.traceRatio must be between 0 and 1.");
        }

        Set(Exporter + "ENDPOINT", options.Endpoint?.AbsoluteUri);
        Set(Exporter + "PROTOCOL", options.Protocol switch { OtlpProtocol.Grpc => Grpc, OtlpProtocol.Http => Http, _ => null });
        Set(Exporter + "HEADERS", options.Headers is "" ? null : options.Headers);
        Set("OTEL_METRIC_EXPORT_INTERVAL", options.Interval?.TotalMilliseconds.ToString("F0", CultureInfo.InvariantCulture));
        Set("OTEL_TRACES_SAMPLER", options.TraceRatio is null ? null : "parentbased_traceidratio");
        Set("OTEL_TRACES_SAMPLER_ARG", options.TraceRatio?.ToString(CultureInfo.InvariantCulture));
    }

    private OtlpSignal? Settle(string signal, OtlpOptions options, List<string> problems)
    {
        var own = $"{Exporter}{signal}_";
        var (name, address) = Find("ENDPOINT", options.Endpoint);
        if (address is null || Has("OTEL_SDK_DISABLED", "true") || Has($"OTEL_{signal}_EXPORTER", "none"))
        {
            return null;
        }

        if (!Uri.TryCreate(address, UriKind.Absolute, out var endpoint) || endpoint.Scheme is not ("http" or "https"))
        {
            Complain(problems, $"{name} must be an http or https URL, such as \"http://collector:4318\".");
            return null;
        }

        if (Find("PROTOCOL", options.Protocol) is (var place, not (null or Grpc or Http)))
        {
            Complain(problems, $"{place} must be {Grpc} or {Http}.");
        }

        if (Find("HEADERS", options.Headers) is (var source, { } headers) && headers.Split(',').Any(pair => pair.IndexOf('=') < 1))
        {
            Complain(problems, $"{source} must be name=value pairs with commas between them.");
        }

        var variables = new Dictionary<string, string?>(_values, _values.Comparer);
        foreach (var (variable, value) in _values.Where(entry => entry.Key.StartsWith(own, StringComparison.Ordinal)))
        {
            variables[Exporter + variable[own.Length..]] = value;
        }

        variables.TryAdd(Exporter + "PROTOCOL", endpoint.Port == GrpcPort ? Grpc : Http);
        return new OtlpSignal(endpoint, IsWholeUrl: name == own + "ENDPOINT", variables);

        // A signal's own variable comes before the one for all signals.
        (string Name, string? Value) Find(string setting, object? key) =>
            _values.TryGetValue(own + setting, out var given) ? (own + setting, given)
            : (key is null ? Exporter + setting : $"otlp.{setting.ToLowerInvariant()}", _values.GetValueOrDefault(Exporter + setting));
    }

    private bool Has(string name, string value) => value.Equals(_values.GetValueOrDefault(name), StringComparison.OrdinalIgnoreCase);

    private void Set(string name, string? value)
    {
        if (value is not null)
        {
            _values[name] = value;
        }
    }
}
