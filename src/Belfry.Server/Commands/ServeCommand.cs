using System.CommandLine;
using Belfry.Engines;
using Belfry.Server.Configuration;
using Belfry.Server.Hosting;
using Belfry.Server.WebConsole;

namespace Belfry.Server.Commands;

/// <summary><c>belfry serve</c>: runs the server until SIGTERM or Ctrl+C.</summary>
internal static class ServeCommand
{
    public static Command Create()
    {
        var command = new Command("serve", "Run the server.");
        var flags = ConfigurationFlags.ForServer(command);
        command.SetAction((parsed, _) => ServeAsync(flags.Load(parsed)));
        return command;
    }

    private static async Task ServeAsync(ServerConfiguration configuration)
    {
        using var certificate = ServerCertificate.Load(configuration);
        var listeners = new Listeners(configuration.Addresses, certificate);
        await using var app = ServerHost.Build(configuration, listeners);
        var shared = app.Services.GetService<SharedStorage>();
        using var storage = shared is null ? Storage.Open(configuration, app.Services) : null;
        ServerHost.MapRoutes(app, configuration.Server);
        app.MapConsole(() => KeyPlace.Of(storage, shared), () => configuration.Warnings);
        try
        {
            await app.StartAsync();
        }
        catch (Exception error) when (error is BelfryException or EngineException)
        {
            throw new StartupException(error.Message);
        }
        catch (Exception error) when (listeners.Explain(error, bound: app.Urls.Count) is { } problem)
        {
            throw new StartupException(problem);
        }
        catch (OperationCanceledException) when (app.Lifetime.ApplicationStopping.IsCancellationRequested)
        {
            // Told to stop while still starting.
            return;
        }

        // Not awaited: if stdout is a full pipe, this method still has to get as far as waiting for the signal.
        // JSON logs have stdout to themselves, so that every line of it parses.
        var banner = Banner.Text(configuration, listeners.Bound, certificate?.Leaf, storage, shared);
        _ = Task.Run(() => (configuration.Server.LogFormat == LogFormat.Json ? Console.Error : Console.Out).Write(banner));
        await app.WaitForShutdownAsync();
    }
}
