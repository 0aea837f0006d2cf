using System.CommandLine;
using Belfry.Access;
using Belfry.Engines;
using Belfry.Server.Configuration;
using Belfry.Server.Explaining;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Logging.Abstractions;

namespace Belfry.Server.Commands;

/// <summary><c>belfry explain</c>: what a server with this configuration would say to a client. It needs none to be running.</summary>
internal static class ExplainCommand
{
    public static Command Create()
    {
        var channel = new Argument<string>("channel") { Description = "A channel or a pattern. Its leading slash is optional." };
        var user = new Option<string>("--user") { Description = "Ask as this user, with a token that has no other claim.", HelpName = "id" };
        var token = new Option<string>("--token") { Description = "Ask with this token. With neither flag the client is anonymous.", HelpName = "jwt" };
        var command = new Command("explain", "Print the rule for a channel, and whether a client may subscribe and publish.") { channel, user, token };
        var flags = ConfigurationFlags.ForAccess(command);
        command.SetAction((parsed, _) => (parsed.GetValue(user), parsed.GetValue(token)?.Trim()) switch
        {
            (not null, not null) => throw new StartupException("Give --user or --token, not both."),
            ("", _) => throw new StartupException("--user must not be empty."),
            (_, "") => throw new StartupException("--token must not be empty."),
            var (id, jwt) => RunAsync(flags.Load(parsed), parsed.GetRequiredValue(channel), id, jwt),
        });
        return command;
    }

    /// <exception cref="StartupException">There is a token, and the storage cannot be read.</exception>
    public static async Task<Explanation> ExplainAsync(ServerConfiguration configuration, string channel, string? user, string? token)
    {
        try
        {
            // Only a token's fate depends on what is stored: a revocation, or a secret that was rotated in.
            using var records = token is null ? StoredRecords.None() : await StoredRecords.OpenAsync(configuration, NullLoggerFactory.Instance);
            var services = new ServiceCollection().AddLogging().AddBelfry(configuration.ApplyTo).Services;
            await using var provider = services.Replace(ServiceDescriptor.Singleton<IRecordStore>(records)).BuildServiceProvider();
            await provider.GetRequiredService<TokenSecrets>().StartAsync(CancellationToken.None);
            return await ActivatorUtilities.CreateInstance<Explainer>(provider).ExplainAsync(channel, user, token);
        }
        catch (Exception error) when (error is BelfryException or EngineException)
        {
            throw new StartupException(error.Message, "--token needs the server's storage, which holds revocations and rotated secrets. --user does not.");
        }
    }

    private static async Task RunAsync(ServerConfiguration configuration, string channel, string? user, string? token)
    {
        Print(await ExplainAsync(configuration, channel, user, token));

        // The rule that decides is often not the one that was meant, and a warning then says why.
        foreach (var warning in configuration.Warnings)
        {
            await Console.Error.WriteLineAsync($"Warning: {warning}");
        }

        await Console.Error.WriteLineAsync($"Read {(configuration.Files.Count == 0 ? "no configuration file" : string.Join(" and ", configuration.Files))}.");
    }

    // Each name ends its line, where right-to-left letters have nothing to swap places with.
    private static void Print(Explanation explanation)
    {
        Line("Channel", explanation.Channel);
        Line("User", explanation.User ?? "(none)");
        Line("Rule", explanation.Rule is { } rule ? $"{rule.Key} {rule.Match}" : "(none)");
        if (explanation.Rule is var (_, _, subscribe, publish, options))
        {
            Line("", string.Join(", ", [$"subscribe: {subscribe}", $"publish: {publish}", .. options]));
        }

        Line("Subscribe", Describe(explanation.Subscribe));
        Line("Publish", Describe(explanation.Publish));
        foreach (var note in explanation.Notes)
        {
            Line("Note", note.Text);
            Array.ForEach(note.Names, name => Line("", "  " + name));
        }
    }

    private static string Describe(Answer answer) => answer.Verdict switch
    {
        Answer.Allowed => "Allowed",
        Answer.Refused => $"Refused ({answer.Code}): {answer.Reason}",
        _ => answer.Reason!,
    };

    private static void Line(string label, string text) => Console.WriteLine($"{label,-11}{TerminalText.Escape(text)}");
}
