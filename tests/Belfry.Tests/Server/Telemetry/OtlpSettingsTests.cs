using Belfry.Server;
using Belfry.Server.Configuration.Binding;

namespace Belfry.Tests.Server.Telemetry;

public sealed class OtlpSettingsTests : IDisposable
{
    private const string Endpoint = "OTEL_EXPORTER_OTLP_ENDPOINT";

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("OTEL_SERVICE_NAME", "shop", false, false)]
    [InlineData(Endpoint, " ", false, false)]
    [InlineData(Endpoint, "http://collector:4318", true, true)]
    [InlineData("OTEL_EXPORTER_OTLP_METRICS_ENDPOINT", "http://collector:4318/v1/metrics", true, false)]
    public void A_signal_is_exported_only_if_it_has_an_address(string name, string value, bool metrics, bool traces)
    {
        var otlp = _folder.LoadConfiguration((name, value)).Otlp;

        Assert.Equal((metrics, traces), (otlp.Metrics is not null, otlp.Traces is not null));
    }

    [Theory]
    [InlineData("http://collector:4317", "grpc")]
    [InlineData("https://collector", "http/protobuf")]
    public void A_key_wins_over_the_variable_and_its_port_picks_the_protocol(string address, string protocol)
    {
        var otlp = _folder.LoadConfiguration(("BELFRY_Otlp__Endpoint", address), (Endpoint, "http://other:4318")).Otlp;

        Assert.Equal(("collector", protocol), (otlp.Traces!.Endpoint.Host, otlp.Traces.Variables["OTEL_EXPORTER_OTLP_PROTOCOL"]));
    }

    [Theory]
    [InlineData("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "collector:4317", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT must be an http or https URL")]
    [InlineData("OTEL_EXPORTER_OTLP_PROTOCOL", "http/json", "OTEL_EXPORTER_OTLP_PROTOCOL must be grpc or http/protobuf")]
    [InlineData("BELFRY_Otlp__Endpoint", "ftp://collector", "otlp.endpoint must be an http or https URL")]
    [InlineData("BELFRY_Otlp__Headers", "Authorization: hush", "otlp.headers must be name=value pairs")]
    [InlineData("BELFRY_Otlp__TraceRatio", "10", "otlp.traceRatio must be between 0 and 1")]
    [InlineData("BELFRY_Otlp__Interval", "0", "otlp.interval must be between")]
    public void What_cannot_work_stops_the_start_and_is_named(string name, string value, string complaint)
    {
        var refusal = Assert.Throws<StartupException>(() => _folder.LoadConfiguration((Endpoint, "http://collector"), (name, value)));

        Assert.Contains(complaint, Assert.Single(refusal.Problems));
        Assert.DoesNotContain("hush", refusal.Problems[0]);
    }

    [Fact]
    public void Headers_are_never_printed() =>
        Assert.Contains("otlp.headers = (hidden)", OptionListing.Lines(_folder.LoadConfiguration(("BELFRY_Otlp__Headers", "x-key=hush")).Server));
}
