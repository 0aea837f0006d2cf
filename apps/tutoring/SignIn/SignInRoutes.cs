using Tutoring.Hosting;
using Tutoring.Model;
using Tutoring.Storage;
using Tutoring.Web;

namespace Tutoring.SignIn;

internal sealed record SignInRequest(string? Role, string? Name, string? Secret);

internal sealed record Account(Role Role, long Id, string Name, string Token);

/// <summary>Each sign-in is a new person, so typing someone else's name gives nothing of theirs.</summary>
internal static class SignInRoutes
{
    private const int MaxNameLength = 60;

    public static void MapSignIn(this IEndpointRouteBuilder api)
    {
        api.MapGet("/sign-in", (Settings settings) => Results.Ok(new { Open = settings.IsOpen }));
        api.MapPost("/sign-in", SignInAsync);
    }

    internal static async Task<IResult> SignInAsync(
        SignInRequest request, HttpContext context, StaffSecrets secrets, GuessLimit guesses, Tokens tokens, IStore store)
    {
        if (Roles.Parse(request.Role) is not { } role)
        {
            return Errors.BadRequest("The role must be student, teacher or supervisor.");
        }

        if (request.Name?.Trim() is not { Length: > 0 and <= MaxNameLength } name || name.Any(char.IsControl))
        {
            return Errors.BadRequest($"Give a name of 1 to {MaxNameLength} characters, on one line.");
        }

        switch (secrets.IsNeededBy(role) ? guesses.Try(context.Connection.RemoteIpAddress, () => secrets.Admit(role, request.Secret)) : true)
        {
            case null:
                return Errors.TooMany("Too many wrong secrets. Try again in a minute.");
            case false:
                return Errors.Forbidden($"That is not the {role.Name()} secret.");
        }

        var id = await store.AddAccountAsync(name);
        return Results.Ok(new Account(role, id, name, tokens.Issue(new Person(role, id))));
    }
}
