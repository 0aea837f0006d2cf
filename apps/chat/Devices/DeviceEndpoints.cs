using Belfry.Chat.Hosting;
using Belfry.Chat.Realtime;
using Belfry.Chat.SignIn;

namespace Belfry.Chat.Devices;

internal static class DeviceEndpoints
{
    public static void MapDevices(this IEndpointRouteBuilder api)
    {
        api.MapGet("/user/connections", ListAsync).RequireAuthorization();

        var one = api.MapGroup("/connection/{id}").RequireAuthorization();
        one.MapGet("", GetAsync);
        one.MapPatch("", RenameAsync);

        // Whoever has stolen a cookie could otherwise use the limit up, and so stay signed in.
        one.MapDelete("", SignOutAsync).DisableRateLimiting();
    }

    private static async Task<object> ListAsync(Caller caller, DeviceStore devices) =>
        new { Connections = await devices.ListAsync(caller.UserId) };

    private static async Task<Device> GetAsync(string id, Caller caller, DeviceStore devices) =>
        await devices.FindAsync(caller.UserId, id) ?? throw NotFound();

    private static async Task<Device> RenameAsync(string id, DeviceName body, Caller caller, DeviceStore devices, Pushes pushes)
    {
        var device = await devices.RenameAsync(caller.UserId, id, Input.Text(body.Name, "name", maxLength: 60)) ?? throw NotFound();
        await pushes.DeviceChangedAsync(caller.UserId, device);
        return device;
    }

    private static async Task<IResult> SignOutAsync(string id, Caller caller, HttpContext context, SignIns signIns)
    {
        if (id == caller.DeviceId)
        {
            context.Response.Cookies.Delete(SessionCookie.Name);
        }

        return await signIns.SignOutAsync(caller.UserId, id) ? Results.NoContent() : throw NotFound();
    }

    // The same for another user's device: that it exists is nobody else's business.
    private static ApiException NotFound() => new(StatusCodes.Status404NotFound, "You have no such connection.");

    private sealed record DeviceName(string? Name);
}
