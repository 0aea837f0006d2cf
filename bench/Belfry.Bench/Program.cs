using System.CommandLine;
using Belfry.Bench;

var root = new RootCommand("Measures Belfry against its targets. A command exits with 1 if it misses one.")
{
    DurablePublishes.Create(),
    ResumeCost.Create(),
    ResumeStorm.Create(),
    RemoteCalls.Create(),
    CallServer.Create(),
};
return await root.Parse(args).InvokeAsync();
