using Belfry.Api;
using Belfry.Hosting;
using Belfry.Server.Configuration;
using Belfry.Server.Telemetry;
using Belfry.Server.WebConsole;
using Microsoft.AspNetCore.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;

namespace Belfry.Server.Hosting;

/// <summary>Builds the web host from the empty builder: no appsettings.json, no file watchers, hardly any middleware.</summary>
internal static class ServerHost
{
    public static WebApplication Build(ServerConfiguration configuration, Listeners listeners)
    {
        // Belfry's environment only picks a file. Passed on, "development" would send stack traces to clients.
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions
        {
            EnvironmentName = Environments.Production,
            ContentRootPath = AppContext.BaseDirectory,
        });

        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;

            // The doors enforce the limit, and name it. Kestrel's is a backstop above even a URL-encoded message.
            kestrel.Limits.MaxRequestBodySize = Math.Max(kestrel.Limits.MaxRequestBodySize ?? 0, 4L * configuration.Belfry.Limits.MaxMessageBytes);
            RequestHeadLimit.MakeRoom(kestrel.Limits);
            listeners.AddTo(kestrel);
        });

        // Kestrel's own transport only moves bytes into a pipe when a socket is ready, which is not worth a hop to the
        // thread pool. The runtime reads this once, at the first socket.
        const string InlineCompletions = "DOTNET_SYSTEM_NET_SOCKETS_INLINE_COMPLETIONS";
        if (configuration.Belfry.Transport == TransportMode.Portable && Environment.GetEnvironmentVariable(InlineCompletions) is null)
        {
            Environment.SetEnvironmentVariable(InlineCompletions, "1");
        }

        // Belfry may spend all of its own timeout on clients, and Kestrel needs a moment after that.
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = configuration.Belfry.ShutdownTimeout + TimeSpan.FromSeconds(1));
        builder.Logging.AddServerConsole(configuration.Server.LogLevel, configuration.Server.LogFormat);
        if (configuration.Otlp.IsOn)
        {
            OtlpExport.AddTo(builder.Services, configuration.Otlp);
        }

        builder.Services.AddRoutingCore();
        builder.Services.AddSingleton(new StandaloneHost());
        if (configuration.Server.TrimMemory)
        {
            builder.Services.AddHostedService<MemoryTrimmer>();
        }

        var belfry = builder.Services.AddBelfry(configuration.ApplyTo);
        if (configuration.Server.Redis is { } redis)
        {
            SharedStorage.AddTo(belfry, redis);
        }
        else
        {
            belfry.UseSqlite(configuration.DataFolder);
        }

        return builder.Build();
    }

    public static void MapRoutes(WebApplication app, ServerOptions options)
    {
        app.Use(RequestThreads.Choose);
        app.Use(RequestHeadLimit.Enforce);
        app.MapBelfry();
        app.Services.GetRequiredService<SocketIoRoutes>().Map(app);
        app.MapWrongMethods(app.Services.GetRequiredService<IOptions<BelfryOptions>>().Value);
        app.MapMetrics(options.Metrics);
        app.MapHealthChecks("/health/live", new HealthCheckOptions { Predicate = _ => false });
        app.MapHealthChecks("/health/ready", new HealthCheckOptions { Predicate = check => check.Tags.Contains("ready") });

        // Last in order, since Bayeux may be mounted at the root.
        app.MapMethods("/", ["GET", "HEAD"], PointToConsoleAsync).WithOrder(1);
    }

    // Relative, so that a proxy may put the server under a prefix. The text is for curl, which follows no redirect.
    private static Task PointToConsoleAsync(HttpContext context)
    {
        context.Response.Redirect($".{ConsoleRoutes.Root}/");
        return context.Response.SendLineAsync($"This is Belfry. Its console is at {ConsoleRoutes.Root}/");
    }
}
