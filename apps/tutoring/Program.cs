using System.CommandLine;
using Tutoring.Bots;
using Tutoring.Hosting;

var command = new RootCommand("Live tutoring: a queue of students, and private chats with teachers.") { BotsCommand.Create() };
ServeCommand.AddTo(command);
return await command.Parse(args).InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = null });
