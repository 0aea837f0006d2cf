using Belfry.Server;

namespace Belfry.Tests.Server;

public sealed class ConfigurationLayerTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void With_nothing_set_the_server_is_for_this_machine_on_port_9292()
    {
        var configuration = _folder.LoadConfiguration();

        Assert.Equal([new("http", "127.0.0.1", 9292)], configuration.Addresses);
        Assert.Equal(Audience.ThisMachine, configuration.Belfry.OpenTo);
    }

    [Fact]
    public void Later_layers_win_key_by_key_and_replace_lists_whole()
    {
        _folder.Write("belfry.json", """{ "open": true, "eventLoops": 1, "bayeux": { "timeout": 10, "mounts": ["/a", "/b"] } }""");
        _folder.Write("belfry.production.json", """{ "eventLoops": 2, "bayeux": { "mounts": ["/c"] } }""");
        var options = new BelfryOptions();

        _folder.LoadConfiguration(("BELFRY_EventLoops", "3")).ApplyTo(options);

        Assert.Equal((Audience.Everyone, 3, TimeSpan.FromSeconds(10)), (options.OpenTo, options.EventLoops, options.Bayeux.Timeout));
        Assert.Equal(["/c"], options.Bayeux.Mounts);
    }

    [Theory]
    [InlineData("staging", "Development", "test", 11)]
    [InlineData("", "development", "test", 12)]
    [InlineData("", "", "Test", 13)]
    public void The_first_variable_that_names_an_environment_picks_the_second_file(string belfry, string dotnet, string aspNetCore, int expected)
    {
        _folder.Write("belfry.staging.json", """{ "eventLoops": 11 }""");
        _folder.Write("belfry.Development.json", """{ "eventLoops": 12 }""");
        _folder.Write("belfry.test.json", """{ "eventLoops": 13 }""");

        var configuration = _folder.LoadConfiguration(("BELFRY_ENVIRONMENT", belfry), ("DOTNET_ENVIRONMENT", dotnet), ("ASPNETCORE_ENVIRONMENT", aspNetCore));

        Assert.Equal(expected, configuration.Belfry.EventLoops);
    }

    [Fact]
    public void Paths_start_from_their_file_or_else_from_the_working_folder()
    {
        _folder.Write("etc/live.json", """{ "certificate": { "password": "p" } }""");
        _folder.Write("etc/live.production.json", """{ "certificate": { "path": "tls/chain.pem" } }""");

        var certificate = _folder.LoadConfiguration("etc/live.json", ("BELFRY_Certificate__KeyPath", "key.pem")).Server.Certificate!;

        Assert.Equal((_folder.PathOf("etc/tls/chain.pem"), _folder.PathOf("key.pem"), "p"), (certificate.Path, certificate.KeyPath, certificate.Password));
    }

    [Fact]
    public void A_file_that_was_asked_for_has_to_exist()
    {
        var refusal = Assert.Throws<StartupException>(() => _folder.LoadConfiguration("absent.json"));

        Assert.Equal($"{_folder.PathOf("absent.json")} does not exist.", refusal.Message);
    }

    [Theory]
    [InlineData("""BELFRY_Bayeux__Mounts=["/x", "/y"]""")]
    [InlineData("""BELFRY_Bayeux={"mounts": ["/x", "/y"]}""")]
    [InlineData("BELFRY_BAYEUX__MOUNTS=/x, /y")]
    [InlineData("BELFRY_Bayeux__Mounts__1=/y", "belfry_bayeux__mounts__0=/x")]
    public void A_list_in_variables_has_several_spellings(params string[] variables)
    {
        _folder.Write("belfry.json", """{ "bayeux": { "mounts": ["/a", "/b", "/c"] } }""");

        Assert.Equal(["/x", "/y"], _folder.LoadConfiguration(Split(variables)).Belfry.Bayeux.Mounts);
    }

    [Theory]
    [InlineData("variable BELFRY_Bayeux__Mounts__1: bayeux.mounts is a list and is replaced whole", "BELFRY_Bayeux__Mounts__1=/y")]
    [InlineData("variable BELFRY_Open: open is set twice (also in variable BELFRY_OPEN).", "BELFRY_OPEN=true", "BELFRY_Open=false")]
    [InlineData("variable BELFRY_LOG_LEVEL: unknown key \"LOG_LEVEL\". Did you mean \"logLevel\"?", "BELFRY_LOG_LEVEL=debug")]
    [InlineData("variable BELFRY_PORT: unknown key \"PORT\". The keys here are urls, ", "BELFRY_PORT=8080")]
    [InlineData("variable BELFRY_EventLoops: eventLoops must be between 1 and 1024, not 0.", "BELFRY_EventLoops=0")]
    public void A_bad_variable_is_named(string expected, params string[] variables)
    {
        var refusal = Assert.Throws<StartupException>(() => _folder.LoadConfiguration(Split(variables)));

        Assert.StartsWith(expected, Assert.Single(refusal.Problems));
    }

    [Fact]
    public void What_Kubernetes_injects_for_a_service_called_belfry_is_ignored()
    {
        var configuration = _folder.LoadConfiguration(Split(
        [
            "BELFRY_PORT=tcp://10.0.0.1:80", "BELFRY_SERVICE_HOST=10.0.0.1", "BELFRY_SERVICE_PORT=80", "BELFRY_SERVICE_PORT_HTTP=80",
            "BELFRY_PORT_9292_TCP=tcp://10.0.0.1:9292", "BELFRY_PORT_9292_TCP_ADDR=10.0.0.1", "BELFRY_PORT_9292_TCP_PORT=9292",
            "BELFRY_PORT_9292_TCP_PROTO=tcp", "BELFRY_REDIS_PORT=tcp://10.0.0.2:6379", "BELFRY_REDIS_SERVICE_HOST=10.0.0.2",
        ]));

        Assert.Equal([new("http", "127.0.0.1", 9292)], configuration.Addresses);
    }

    private static (string, string)[] Split(string[] variables) => [.. variables.Select(variable => variable.Split('=', 2)).Select(parts => (parts[0], parts[1]))];
}
