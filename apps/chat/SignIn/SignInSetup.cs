using Belfry.Chat.Hosting;
using Belfry.Chat.Storage;
using Belfry.Chat.Users;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.DataProtection;

namespace Belfry.Chat.SignIn;

/// <summary>Offers GitHub if it is configured, and otherwise a sign-in by name alone, for trying things out on this machine.</summary>
internal static class SignInSetup
{
    private const string Local = "local";

    public static IServiceCollection AddSignIn(this IServiceCollection services, IConfiguration configuration, DataFolder data)
    {
        var github = configuration.GetSection("GitHub").Get<GitHubOptions>() ?? new();
        var authentication = services.AddAuthentication(SessionCookie.Name)
            .AddScheme<AuthenticationSchemeOptions, SessionCookie>(SessionCookie.Name, null);
        if (github.IsConfigured)
        {
            authentication.AddGitHub(github);
        }

        // These keys protect OAuth's state, so a sign-in that is under way survives a restart too.
        services.AddDataProtection().PersistKeysToFileSystem(new DirectoryInfo(data.PathOf("oauth-keys")));
        return services.AddAuthorization().AddSingleton(github).AddSingleton<SignIns>();
    }

    public static void MapSignIn(this WebApplication app)
    {
        if (app.Services.GetRequiredService<GitHubOptions>().IsConfigured)
        {
            app.MapGet("/auth/provider", () => new { Provider = GitHubSignIn.Scheme });
            app.MapGet("/auth/github", () => Results.Challenge(authenticationSchemes: [GitHubSignIn.Scheme]));
        }
        else
        {
            app.MapGet("/auth/provider", (HttpContext context) => new { Provider = context.IsFromThisMachine() ? Local : null });
            app.MapPost("/auth/local", SignInLocallyAsync);
        }
    }

    private static async Task<IResult> SignInLocallyAsync(LocalSignIn body, HttpContext context, SignIns signIns)
    {
        if (!context.IsFromThisMachine())
        {
            throw new ApiException(
                StatusCodes.Status403Forbidden, "Local sign-in works only on the server's own machine, with no proxy between.");
        }

        var name = Input.Text(body.Name, "name", maxLength: 60);
        await signIns.SignInAsync(context, new Profile(Local, name.ToUpperInvariant(), name));
        return Results.NoContent();
    }

    private sealed record LocalSignIn(string? Name);
}
