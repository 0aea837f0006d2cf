using Belfry.Chat.Hosting;
using Belfry.Chat.Realtime;
using Belfry.Chat.Rooms;
using Belfry.Chat.SignIn;
using Microsoft.AspNetCore.Mvc;

namespace Belfry.Chat.Messages;

/// <summary>Anyone reads, users write, and only a message's author changes it. A change is stored, and then pushed.</summary>
internal static class MessageEndpoints
{
    private const int PageSize = 50;
    private const int MaxLength = 2000;

    public static void MapMessages(this IEndpointRouteBuilder api)
    {
        api.MapGet("/rooms/{room}/messages", ListAsync);
        api.MapPost("/rooms/{room}/messages", CreateAsync).RequireAuthorization();
        api.MapGet("/messages/{id:long}", async (long id, MessageStore messages) => await messages.FindAsync(id) ?? throw NotFound());
        api.MapPatch("/messages/{id:long}", EditAsync).RequireAuthorization();
        api.MapDelete("/messages/{id:long}", DeleteAsync).RequireAuthorization();
    }

    private static async Task<MessagePage> ListAsync(string room, long? before, RoomStore rooms, MessageStore messages)
    {
        room = await FindRoomAsync(room, rooms);
        return await messages.PageAsync(room, before ?? long.MaxValue, PageSize);
    }

    private static async Task<IResult> CreateAsync(
        string room, Draft body, [FromHeader(Name = "Idempotency-Key")] string? key,
        Caller caller, RoomStore rooms, MessageStore messages, Pushes pushes)
    {
        room = await FindRoomAsync(room, rooms);
        key = (key, body.Nonce) switch
        {
            (null, null) => Guid.NewGuid().ToString(),
            (_, null) => Input.Text(key, "Idempotency-Key", maxLength: 100),
            (null, _) => MessageStore.KeyOf(Input.Text(body.Nonce, "nonce", maxLength: 100)),
            _ => throw new ApiException(StatusCodes.Status400BadRequest, "Give a nonce or an Idempotency-Key, not both."),
        };
        var message = await messages.AddAsync(room, caller.UserId, Input.Text(body.Text, "text", MaxLength), key) ?? throw NotFound();

        // A repeat is pushed too, in case the first attempt failed between storing and pushing. Pages keep one copy.
        await pushes.MessageCreatedAsync(message);
        return Results.Created($"/api/messages/{message.Id}", message);
    }

    private static async Task<ChatMessage> EditAsync(long id, Draft body, Caller caller, MessageStore messages, Pushes pushes)
    {
        await FindOwnAsync(id, caller, messages);
        var message = await messages.EditAsync(id, Input.Text(body.Text, "text", MaxLength)) ?? throw NotFound();
        await pushes.MessageEditedAsync(message);
        return message;
    }

    private static async Task<IResult> DeleteAsync(long id, Caller caller, MessageStore messages, Pushes pushes)
    {
        var message = await FindOwnAsync(id, caller, messages);
        if (await messages.DeleteAsync(id))
        {
            await pushes.MessageDeletedAsync(message);
        }

        return Results.NoContent();
    }

    private static async Task<ChatMessage> FindOwnAsync(long id, Caller caller, MessageStore messages)
    {
        var message = await messages.FindAsync(id) ?? throw NotFound();
        return message.Author.Id == caller.UserId
            ? message
            : throw new ApiException(StatusCodes.Status403Forbidden, "Only its author may edit or delete a message.");
    }

    private static async Task<string> FindRoomAsync(string typed, RoomStore rooms)
    {
        var room = RoomNames.Canonical(typed);
        return await rooms.ExistsAsync(room) ? room : throw new ApiException(StatusCodes.Status404NotFound, "There is no such room.");
    }

    private static ApiException NotFound() => new(StatusCodes.Status404NotFound, "There is no such message.");

    private sealed record Draft(string? Text, string? Nonce);
}
