using System.Net.Sockets;
using Belfry.Server.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;
using Microsoft.Extensions.Options;

namespace Belfry.Tests.Server;

public sealed class HostingTests
{
    // Not a test of the real process, since root and most containers may listen on any port.
    [Fact]
    public void A_forbidden_port_is_explained_and_other_failures_are_left_alone()
    {
        var listeners = new Listeners([new("http", "localhost", 80)], certificate: null);
        var denied = new IOException("Failed to bind.", new AggregateException(new SocketException((int)SocketError.AccessDenied)));

        Assert.StartsWith("cannot listen on http://localhost:80: permission denied.", listeners.Explain(denied, bound: 0));
        Assert.Null(listeners.Explain(new InvalidOperationException(), bound: 0));
        Assert.Null(listeners.Explain(denied, bound: 1));
    }

    [Fact]
    public void The_banner_turns_a_wildcard_into_a_url_that_can_be_used()
    {
        using var folder = new TemporaryFolder();

        var banner = Banner.Text(folder.LoadConfiguration(("BELFRY_Transport", "portable")), [new("http", "*", 9292)], certificate: null);

        Assert.Contains("http://127.0.0.1:9292/faye (portable transport, on every address of this machine)", banner);
    }

    [Theory]
    [InlineData("{}", "http://127.0.0.1:9292 (path /socket.io)")]
    [InlineData("""{ "socketIo": { "path": "/live/" } }""", "http://127.0.0.1:9292 (path /live)")]
    [InlineData("""{ "socketIo": { "path": null } }""", null)]
    [InlineData("""{ "bayeux": { "mounts": ["/socket.io"] } }""", null)]
    public void The_banner_names_the_address_of_Socket_IO_if_it_is_served(string configuration, string? expected)
    {
        using var folder = new TemporaryFolder();
        folder.Write("belfry.json", configuration);

        var banner = Banner.Text(folder.LoadConfiguration(), [new("http", "*", 9292), new("tcp", "*", 9293)], certificate: null);

        Assert.Equal(expected, banner.Split(Environment.NewLine).SingleOrDefault(line => line.Contains("Socket.IO"))?.Replace("Socket.IO", "").Trim());
    }

    [Fact]
    public void Logging_drops_lines_rather_than_wait_and_keeps_request_diagnostics_off()
    {
        using var services = new ServiceCollection().AddLogging(logging => logging.AddServerConsole(LogLevel.Debug)).BuildServiceProvider();
        var loggers = services.GetRequiredService<ILoggerFactory>();

        Assert.Equal(ConsoleLoggerQueueFullMode.DropWrite, services.GetRequiredService<IOptions<ConsoleLoggerOptions>>().Value.QueueFullMode);
        Assert.False(loggers.CreateLogger("Microsoft.AspNetCore.Hosting.Diagnostics").IsEnabled(LogLevel.Critical));
        Assert.True(loggers.CreateLogger("Belfry.Broker").IsEnabled(LogLevel.Debug));
    }
}
