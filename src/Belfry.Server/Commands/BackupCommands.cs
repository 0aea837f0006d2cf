using System.CommandLine;
using Belfry.Sqlite;

namespace Belfry.Server.Commands;

/// <summary><c>belfry backup FILE</c> and <c>belfry restore FILE</c>.</summary>
internal static class BackupCommands
{
    public static Command CreateBackup() => Create(
        "backup",
        "Write all that the data folder holds to one file. The server may be running.",
        "Back up Redis itself, with redis-cli --rdb FILE or your provider's snapshots.",
        (folder, path) => BackupReport.Of(folder, path, Backup.Write(folder, path, DateTimeOffset.UtcNow)));

    public static Command CreateRestore() => Create(
        "restore",
        "Put a backup in the data folder, and say what that takes back. The server must be stopped.",
        "Stop all nodes, restore Redis from its own snapshot, start them, and repeat the revocations made since.",
        (folder, path) => BackupReport.Of(folder, path, new Restore(folder, path).Run()));

    private static Command Create(string name, string description, string withRedis, Func<DataFolder, string, IEnumerable<string>> run)
    {
        var file = new Argument<string>("file") { Description = "The backup." };
        var command = new Command(name, description) { file };
        var flags = ConfigurationFlags.ForStorage(command);
        command.SetAction(parsed =>
        {
            var configuration = flags.Load(parsed);
            if (configuration.Server.Redis is not null)
            {
                throw new StartupException($"with redis.address set, everything is kept in Redis and nothing in a data folder. {withRedis}");
            }

            if (parsed.GetRequiredValue(file) is "" or "-")
            {
                throw new StartupException($"{name} needs the name of a file.");
            }

            try
            {
                var path = Path.GetFullPath(parsed.GetRequiredValue(file));
                Console.WriteLine(string.Join(Environment.NewLine, run(new DataFolder(configuration.DataFolder), path)));
            }
            catch (BelfryException refusal)
            {
                throw new StartupException(refusal.Message);
            }
        });
        return command;
    }
}
