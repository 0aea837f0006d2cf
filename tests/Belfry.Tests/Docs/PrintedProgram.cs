using System.Reflection;
using System.Text.RegularExpressions;
using Belfry.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Belfry.Tests.Docs;

/// <summary>A page's <c>Program.cs</c>, compiled with only the usings that it prints and those that a new project implies.</summary>
internal sealed partial class PrintedProgram
{
    // A type in the global namespace hides System.Console, so that programs which run side by side do not share their output.
    private const string Harness = """
        global using System;
        global using System.Collections.Generic;
        global using System.Linq;
        global using System.Threading;
        global using System.Threading.Tasks;

        static class Console
        {
            public static List<object?> Results { get; } = [];

            public static void WriteLine(object? line) => Results.Add(line);
        }
        """;

    private const string WebUsings = """
        global using Microsoft.AspNetCore.Builder;
        global using Microsoft.AspNetCore.Hosting;
        global using Microsoft.AspNetCore.Http;
        global using Microsoft.Extensions.DependencyInjection;
        """;

    private static readonly MetadataReference[] s_references =
    [
        .. ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Where(path => path != typeof(PrintedProgram).Assembly.Location)
            .Select(path => MetadataReference.CreateFromFile(path)),
    ];

    private readonly Assembly _assembly;

    private PrintedProgram(Assembly assembly) => _assembly = assembly;

    public static List<string> SourcesOf(string page) =>
        [.. Block().Matches(File.ReadAllText(Repository.PathOf(page))).Select(block => block.Groups["code"].Value)];

    /// <summary>Fails the test at any error or warning.</summary>
    public static PrintedProgram Compile(string source)
    {
        // The test runs the application, since it must also stop it.
        string[] files = [source.Replace("app.Run();", "Console.Results.Add(app);"), Harness, source.Contains("WebApplication") ? WebUsings : ""];
        using var image = new MemoryStream();
        var result = CSharpCompilation.Create(
            $"Printed{Guid.NewGuid():N}",
            files.Select(file => CSharpSyntaxTree.ParseText(file)),
            s_references,
            new CSharpCompilationOptions(OutputKind.ConsoleApplication, nullableContextOptions: NullableContextOptions.Enable)).Emit(image);

        Assert.Empty(result.Diagnostics.Where(found => found.Severity >= DiagnosticSeverity.Warning).Select(found => found.ToString()));
        return new PrintedProgram(Assembly.Load(image.ToArray()));
    }

    /// <summary>Runs it to its end, and gives the lines that it printed.</summary>
    public async Task<List<object?>> RunAsync(params string[] args)
    {
        await Task.Run(() => _assembly.EntryPoint!.Invoke(null, [args])).InTime();
        return (List<object?>)_assembly.GetType("Console")!.GetProperty("Results")!.GetValue(null)!;
    }

    /// <summary>Starts a web application on a free port.</summary>
    public async Task<WebApplication> ServeAsync()
    {
        var app = Assert.IsType<WebApplication>(Assert.Single(await RunAsync("--urls=http://127.0.0.1:0", "--Logging:LogLevel:Default=None")));
        await app.StartAsync().InTime();
        return app;
    }

    [GeneratedRegex(@"^```csharp Program\.cs\r?\n(?<code>.*?)^```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Block();
}
