using System.CommandLine;
using Belfry.Server;
using Belfry.Server.Commands;

var root = new RootCommand("Belfry, a real-time messaging server.")
{
    InitCommand.Create(),
    ServeCommand.Create(),
    CheckConfigCommand.Create(),
    PublishCommand.Create(),
    SubscribeCommand.Create(),
    TokenCommand.Create(),
    ExplainCommand.Create(),
    BackupCommands.CreateBackup(),
    BackupCommands.CreateRestore(),
};

// An argument that starts with @ is a value, not the name of a file of more arguments.
var parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });

try
{
    // Signals are the host's: the parser's own handler would cut a graceful stop short and exit with 130 or 143.
    return await parsed.InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = null, EnableDefaultExceptionHandler = false });
}
catch (StartupException refusal)
{
    foreach (var problem in refusal.Problems)
    {
        await Console.Error.WriteLineAsync($"belfry: {problem}");
    }

    return 1;
}
