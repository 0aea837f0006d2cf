using Belfry.Chat.Devices;
using Belfry.Chat.Reading;
using Belfry.Chat.Realtime;
using Belfry.Chat.SignIn;

namespace Belfry.Chat.Users;

internal static class UserEndpoints
{
    public static void MapUser(this IEndpointRouteBuilder api)
    {
        var user = api.MapGroup("/user").RequireAuthorization();
        user.MapGet("", GetAsync);
        user.MapGet("/read-state", async (Caller caller, ReadStateStore store) => new { Rooms = await store.ListAsync(caller.UserId) });
    }

    // An open page comes back for a new token every few minutes, which is what keeps its device's "last seen" true.
    private static async Task<object> GetAsync(
        Caller caller, HttpContext context, UserStore users, DeviceStore devices, ChannelTokens tokens, Pushes pushes)
    {
        if (await devices.TouchAsync(caller, context.Connection.RemoteIpAddress) is { } device)
        {
            await pushes.DeviceChangedAsync(caller.UserId, device);
        }

        var user = await users.GetAsync(caller.UserId);
        return new
        {
            user.Id,
            user.Provider,
            user.Name,
            user.AvatarUrl,
            user.ProfileUrl,
            ConnectionId = caller.DeviceId,
            Channel = ChatChannels.OfUser(user.Id),
            ChannelToken = tokens.Issue(caller, user),
        };
    }
}
