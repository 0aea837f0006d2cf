using Belfry;
using Belfry.Apps;
using Microsoft.AspNetCore.HttpOverrides;
using Tutoring.Protocol;
using Tutoring.SignIn;
using Tutoring.Storage;
using Tutoring.Storage.Redis;
using Tutoring.Storage.Sqlite;
using Tutoring.Web;

namespace Tutoring.Hosting;

/// <summary>Puts the application together.</summary>
internal static class Server
{
    public static async Task RunAsync(Settings settings)
    {
        using var store = settings.Redis is { } redis ? await RedisStore.ConnectAsync(redis) : new SqliteStore(settings.DataFolder);
        var tokens = await Tokens.LoadAsync(store, settings);

        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory });
        builder.WebHost.UseKestrelCore().UseUrls(settings.Urls);
        builder.Logging.AddSimpleConsole().SetMinimumLevel(LogLevel.Warning).LeaveOutFailedStarts();
        builder.Services
            .AddRoutingCore()
            .Configure<RouteHandlerOptions>(routes => routes.ThrowOnBadRequest = true)
            .AddSingleton(settings)
            .AddSingleton(store)
            .AddSingleton(tokens)
            .AddSingleton(await StaffSecrets.LoadAsync(store, settings))
            .AddSingleton<GuessLimit>()
            .AddSingleton<Announcer>()
            .AddWorker<StatusBulletin>()
            .AddWorker<QueueBulletin>()
            .AddWorker<Attendance>()
            .AddWorker<Intake>();
        AddBelfry(builder.Services, settings, tokens, store);

        await using var app = builder.Build();
        if (settings.IsBehindProxy)
        {
            TrustProxy(app);
        }

        app.UseErrorsForBadRequests();
        app.UsePages();
        app.MapBelfry();
        app.MapHealthChecks("/health/ready");
        var api = app.MapGroup("/api");
        api.MapSignIn();
        api.MapChats();
        api.MapSupervision();

        await StartAsync(app);
        Console.WriteLine($"Now listening on: {string.Join(' ', app.Urls)}");
        Console.WriteLine(settings.IsOpen ? "Sign-in is off: anyone may be anyone." : "Students start at /, staff at /teacher/ and /supervisor/.");
        await app.WaitForShutdownAsync();
    }

    private static async Task StartAsync(WebApplication app)
    {
        try
        {
            await app.StartAsync();
        }
        catch
        {
            // The workers start before the port is bound. Disposed of while they run, each would be logged as a crash.
            await app.StopAsync();
            throw;
        }
    }

    // Only the header's last address is taken, which the proxy wrote. A visitor can write the others.
    private static void TrustProxy(WebApplication app)
    {
        var options = new ForwardedHeadersOptions { ForwardedHeaders = ForwardedHeaders.XForwardedFor };
        options.KnownIPNetworks.Clear();
        options.KnownProxies.Clear();
        app.UseForwardedHeaders(options);
    }

    private static void AddBelfry(IServiceCollection services, Settings settings, Tokens tokens, IStore store)
    {
        var belfry = services.AddBelfry(options =>
        {
            (options.Tokens.Secret, options.Tokens.Audience) = (tokens.Secret, tokens.Audience);
            options.Webhooks.LeaveGrace = settings.Grace;

            // Nobody notices a few milliseconds in a chat, and serving lines in bunches takes much less CPU. One loop
            // carries more of them than the intake can store.
            options.EventLoopPause = TimeSpan.FromMilliseconds(2);
            options.EventLoops = 1;

            // Whoever says a line soon hears one, and its acknowledgement can go along with that.
            options.Bayeux.AckDelay = TimeSpan.FromMilliseconds(100);

            // One user must not be able to fill the intake. Under --open, one client may speak for every teacher.
            options.Limits.MaxMessageBytes = 256 * 1024;
            options.Limits.MaxPublishRate = settings.IsOpen ? null : 1000;
            options.Limits.MaxQueueBytes = 32 * 1024 * 1024;
        });

        if (settings.IsOpen)
        {
            OpenRules.All.ToList().ForEach(rule => belfry.AddChannel(rule));
        }
        else
        {
            belfry.OnIncoming(new Gatekeeper(store).CheckAsync);
        }

        var listeners = settings.IsOpen ? AllowedTo.Anyone : AllowedTo.Server;
        belfry.AddChannel(new() { Match = "/presence/new_chat/*/*", Subscribe = listeners, ByNameOnly = true, Presence = true });
        if (settings.Redis is { } redis)
        {
            belfry.UseRedis(redis, options => options.Prefix = "tutoring-belfry");
        }
    }

    private static IServiceCollection AddWorker<T>(this IServiceCollection services)
        where T : BackgroundService => services.AddSingleton<T>().AddHostedService(provider => provider.GetRequiredService<T>());
}
