using System.CommandLine;
using Belfry.Configuration;
using Belfry.Server.Configuration;
using Belfry.Server.Configuration.Binding;
using Belfry.Server.Hosting;

namespace Belfry.Server.Commands;

/// <summary><c>belfry check-config</c>: everything that <c>serve</c> does before it listens.</summary>
internal static class CheckConfigCommand
{
    public static Command Create()
    {
        var command = new Command("check-config", "Check the configuration and print the settings that serve would use.");
        var flags = ConfigurationFlags.ForServer(command);
        command.SetAction(parsed => Check(flags.Load(parsed)));
        return command;
    }

    private static void Check(ServerConfiguration configuration)
    {
        using var certificate = ServerCertificate.Load(configuration);
        foreach (var line in OptionListing.Lines(configuration.Server, configuration.Belfry))
        {
            Console.WriteLine(line);
        }

        // On the other stream, so that the settings of two runs can be compared with diff.
        var ofRedis = configuration.Server.Redis is { } redis ? SharedStorage.Warnings(redis) : [];
        foreach (var warning in OptionWarnings.Of(configuration.Belfry).Concat(ofRedis))
        {
            Console.Error.WriteLine($"Warning: {warning}");
        }

        var files = configuration.Files.Count == 0 ? "no file" : string.Join(" and ", configuration.Files);
        Console.Error.WriteLine($"The configuration is valid. Read {files}.");
    }
}
