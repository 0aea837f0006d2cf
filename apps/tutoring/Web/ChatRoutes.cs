using Tutoring.Hosting;
using Tutoring.Model;
using Tutoring.SignIn;
using Tutoring.Storage;

namespace Tutoring.Web;

internal sealed record Transcript(Chat Chat, IReadOnlyList<Line> Lines);

/// <summary>What a page reads to catch up, after it has subscribed to what follows.</summary>
internal static class ChatRoutes
{
    public static void MapChats(this IEndpointRouteBuilder api)
    {
        api.MapGet("/me", ReadStandingAsync);
        api.MapGet("/chats/{id}", ReadTranscriptAsync);
    }

    internal static async Task<IResult> ReadStandingAsync(HttpRequest request, Tokens tokens, IStore store) =>
        await tokens.IdentifyAsync(request) switch
        {
            null => Errors.SignInFirst,
            { Role: Role.Supervisor } => Errors.Forbidden("Only students and teachers have chats of their own."),
            var person => Results.Ok(await store.ReadStandingAsync(person)),
        };

    internal static async Task<IResult> ReadTranscriptAsync(
        string id, int? after, HttpRequest request, Tokens tokens, Settings settings, IStore store)
    {
        var person = await tokens.IdentifyAsync(request);
        if (person is null && !settings.IsOpen)
        {
            return Errors.SignInFirst;
        }

        // The chat is read before its lines, so one that is shown as ended has all of them.
        return await store.FindChatAsync(id) switch
        {
            null => Errors.NotFound("There is no such chat."),
            var chat when settings.IsOpen || person!.Role == Role.Supervisor || chat.Has(person) =>
                Results.Ok(new Transcript(chat, await store.ReadLinesAsync(id, Math.Max(after ?? 0, 0)))),
            _ => Errors.Forbidden("Only its two members and supervisors can read a chat."),
        };
    }
}
