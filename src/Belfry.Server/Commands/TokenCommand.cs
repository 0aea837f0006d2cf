using System.CommandLine;
using System.Text.Json;
using Belfry.Access;

namespace Belfry.Server.Commands;

/// <summary><c>belfry token</c>: signs a token that a server with the same configuration accepts.</summary>
internal static class TokenCommand
{
    private static readonly TimeSpan s_longestLife = TimeSpan.FromDays(36500);

    public static Command Create()
    {
        var user = new Option<string>("--user") { Description = "The user's id.", HelpName = "id", Required = true };
        var lifetime = new Option<string>("--lifetime") { Description = "Seconds, or 90s, 5m, 24h, 7d.", DefaultValueFactory = _ => "1h" };
        var subscribe = new Option<string[]>(
            "--subscribe")
        { Description = "A pattern that it may subscribe to. Repeat it for more.", HelpName = "pattern" };
        var publish =
            new Option<string[]>("--publish") { Description = "A pattern that it may publish to. Repeat it for more.", HelpName = "pattern" };
        var info = new Option<string>("--info") { Description = "What others see of the user in presence.", HelpName = "json" };
        var command =
            new Command("token", "Print a token for a user, signed with tokens.secret.") { user, lifetime, subscribe, publish, info };
        var flags = ConfigurationFlags.ForTokens(command);
        command.SetAction(parsed =>
        {
            var claims = new Dictionary<string, object?>
            {
                ["sub"] = parsed.GetValue(user) is { Length: > 0 } id ? id : throw new StartupException("--user must not be empty."),
                ["subscribe"] = parsed.GetValue(subscribe) is [_, ..] heard ? heard : null,
                ["publish"] = parsed.GetValue(publish) is [_, ..] spoken ? spoken : null,
                ["info"] = parsed.GetValue(info) is { } json ? JsonArgument.Parse(json, "--info") : null,
            };
            Console.WriteLine(Sign(claims, parsed.GetRequiredValue(lifetime), flags.Load(parsed).Belfry.Tokens));
        });
        return command;
    }

    private static string Sign(Dictionary<string, object?> claims, string lifetime, TokenOptions tokens)
    {
        if (Duration.Parse(lifetime) is not { TotalSeconds: >= 1 } life || life > s_longestLife)
        {
            throw new StartupException($"--lifetime must be seconds or a duration such as 5m, from 1s to {Duration.Format(s_longestLife)}.");
        }

        var now = DateTimeOffset.UtcNow;
        (claims["iss"], claims["aud"], claims["iat"], claims["exp"]) =
            (tokens.Issuer, tokens.Audience, now.ToUnixTimeSeconds(), (now + life).ToUnixTimeSeconds());
        return Jwt.Sign(
            JsonSerializer.Serialize(claims.Where(claim => claim.Value is not null).ToDictionary()),
            tokens.Secret ?? throw new StartupException("There is no secret to sign with. Give --token-secret, or set tokens.secret."));
    }
}
