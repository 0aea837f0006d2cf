using System.Net;
using System.Net.Sockets;
using Belfry.Transport.Native;

namespace Belfry.Tests.Server;

public sealed class ServeTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();
    private readonly HttpClient _http = new() { Timeout = BelfryProcess.Patience };

    public void Dispose()
    {
        _http.Dispose();
        _folder.Dispose();
    }

    [Theory]
    [InlineData("auto")]
    [InlineData("portable")]
    public async Task The_banner_gives_a_working_url_for_every_address_and_mount(string transport)
    {
        _folder.Write("belfry.json", """{ "bayeux": { "mounts": ["/faye", "/cometd"] } }""");

        await using var server = await BelfryProcess.ServeAsync(_folder, ["--urls", "http://127.0.0.1:0;http://localhost:0", "--transport", transport]);

        var carrier = transport == "auto" && NativeTransport.IsSupported ? "native" : "portable";
        Assert.Contains($"http://127.0.0.1:{server.Url.Port}/faye ({carrier} transport)", server.Banner);
        Assert.Equal(["/faye", "/cometd", "/faye", "/cometd"], server.Urls.Select(url => url.AbsolutePath));
        Assert.Equal(2, server.Urls.DistinctBy(url => url.Port).Count());
        foreach (var url in server.Urls)
        {
            Assert.Null(await _http.TryPublishAsync(url, "/news", "hello"));
        }
    }

    [Theory]
    [InlineData("auto")]
    [InlineData("portable")]
    public async Task A_taken_port_gets_one_plain_line_that_names_it(string transport)
    {
        using var squatter = new TcpListener(IPAddress.Loopback, 0);
        squatter.Start();
        var taken = $"http://{squatter.LocalEndpoint}";

        var outcome = await BelfryProcess.RunAsync(_folder, ["serve", "--urls", $"http://127.0.0.1:0;{taken}", "--transport", transport]);

        var message = $"belfry: cannot listen on {taken}: the port is already in use. Stop the program that has it, or choose another with --urls.\n";
        Assert.Equal(new(1, "", message), outcome);
    }

    [Theory]
    [InlineData("auto")]
    [InlineData("portable")]
    public async Task An_address_that_is_not_this_machines_gets_one_plain_line(string transport)
    {
        // Reserved for documentation, so no machine has it.
        var outcome = await BelfryProcess.RunAsync(_folder, ["serve", "--urls", "http://203.0.113.77:9292", "--transport", transport]);

        var message = "belfry: cannot listen on http://203.0.113.77:9292: this machine has no such address. Use one of its own, or * for all of them.\n";
        Assert.Equal(new(1, "", message), outcome);
    }

    [Fact]
    public async Task Health_routes_answer_and_no_request_is_logged_at_any_level()
    {
        await using var server = await BelfryProcess.ServeAsync(_folder, [], ("BELFRY_LogLevel", "trace"));

        Assert.Equal("Healthy", await _http.GetStringAsync(new Uri(server.Url, "/health/live?token=hunter2")));
        Assert.Equal("Healthy", await _http.GetStringAsync(new Uri(server.Url, "/health/ready")));

        await server.SignalAsync("TERM");
        var outcome = await server.WaitForExitAsync();
        Assert.DoesNotContain("hunter2", outcome.Output);
        Assert.DoesNotContain("/health", outcome.Output);
    }

    [Fact]
    public async Task Settings_meant_for_other_dotnet_programs_are_not_read()
    {
        _folder.Write("appsettings.json", "not even JSON");

        await using var server = await BelfryProcess.ServeAsync(_folder, [], ("ASPNETCORE_URLS", "http://127.0.0.1:1"), ("ASPNETCORE_HTTP_PORTS", "8080"));

        await server.SignalAsync("TERM");
        Assert.Equal(new(0, server.Banner, ""), await server.WaitForExitAsync());
    }

    [Theory]
    [InlineData("Origin", "https://other.example")]
    [InlineData("X-Forwarded-For", "203.0.113.9")]
    public async Task Outsiders_are_refused_until_the_server_is_opened(string header, string value)
    {
        await using var closed = await BelfryProcess.ServeAsync(_folder);
        await using var open = await BelfryProcess.ServeAsync(_folder, ["--open", "--data", "other-data"]);
        using var outsider = new HttpClient { DefaultRequestHeaders = { { header, value } } };

        Assert.Matches(@"Open to +this machine only \(--open", closed.Banner);
        Assert.Null(await _http.TryPublishAsync(closed.Url, "/news", "from here"));
        Assert.StartsWith("403:", await outsider.TryPublishAsync(closed.Url, "/news", "from outside"));

        Assert.Matches("Open to +everyone\n", open.Banner);
        Assert.Null(await outsider.TryPublishAsync(open.Url, "/news", "from outside"));
    }

    [Fact]
    public async Task A_message_limit_above_Kestrels_own_body_limit_can_be_used()
    {
        await using var server = await BelfryProcess.ServeAsync(_folder, [], ("BELFRY_Limits__MaxMessageBytes", "32000000"));

        Assert.Null(await _http.TryPublishAsync(server.Url, "/news", new string('x', 31_000_000)));
    }
}
