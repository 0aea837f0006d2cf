using System.CommandLine;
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
        var strict = new Option<bool>("--strict") { Description = "Exit with 1 if there is any warning." };
        command.Add(strict);
        command.SetAction(parsed => Check(flags.Load(parsed), parsed.GetValue(strict)));
        return command;
    }

    private static void Check(ServerConfiguration configuration, bool isStrict)
    {
        using var certificate = ServerCertificate.Load(configuration);
        foreach (var line in OptionListing.Lines(configuration.Server, configuration.Belfry))
        {
            Console.WriteLine(line);
        }

        // On the other stream, so that the settings of two runs can be compared with diff.
        var warnings = configuration.Warnings;
        foreach (var warning in warnings)
        {
            Console.Error.WriteLine($"Warning: {warning}");
        }

        var files = configuration.Files.Count == 0 ? "no file" : string.Join(" and ", configuration.Files);
        var count = warnings.Count == 1 ? "1 warning" : $"{warnings.Count} warnings";
        if (isStrict && warnings.Count > 0)
        {
            throw new StartupException($"the configuration has {count}, and --strict allows none. Read {files}.");
        }

        Console.Error.WriteLine($"The configuration is valid. {(warnings.Count > 0 ? $"It has {count}. " : "")}Read {files}.");
    }
}
