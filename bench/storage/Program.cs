using System.CommandLine;
using Belfry.Bench;

var root = new RootCommand("Measures Belfry's storage against its targets. A command exits with 1 if it misses one.")
{
    DurablePublishes.Create(),
    ResumeCost.Create(),
    ResumeStorm.Create(),
};
return await root.Parse(args).InvokeAsync();
