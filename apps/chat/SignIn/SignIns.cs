using Belfry.Chat.Devices;
using Belfry.Chat.Realtime;
using Belfry.Chat.Users;

namespace Belfry.Chat.SignIn;

/// <summary>Signs devices in and out, whichever provider has vouched for their user.</summary>
internal sealed class SignIns(UserStore users, DeviceStore devices, SigningKeys keys, ChannelTokens channelTokens, Pushes pushes)
{
    public async Task SignInAsync(HttpContext context, Profile profile)
    {
        // The new cookie replaces any that this browser has, whose device would otherwise stay in the list.
        if (context.Request.Cookies[SessionCookie.Name] is { } cookie && await SignInTokens.ReadAsync(cookie, keys.Cookie) is { } previous)
        {
            await SignOutAsync(previous.UserId, previous.DeviceId);
        }

        var userId = await users.UpsertAsync(profile);
        var name = DeviceNames.From(context.Request.Headers.UserAgent.ToString());
        var (caller, device) = await devices.AddAsync(userId, name, context.Connection.RemoteIpAddress, SessionCookie.Lifetime);
        context.Response.Cookies.Append(SessionCookie.Name, SignInTokens.Write(caller, keys.Cookie), SessionCookie.OptionsFor(context.Request));
        await pushes.DeviceChangedAsync(userId, device);
    }

    /// <summary>False if the user has no such device.</summary>
    public async Task<bool> SignOutAsync(long userId, string deviceId)
    {
        // The cookie first: a page that loses its connection asks at once whether it is still signed in.
        if (!await devices.RemoveAsync(userId, deviceId))
        {
            return false;
        }

        await channelTokens.RevokeAsync(userId, deviceId);
        await pushes.DeviceRemovedAsync(userId, deviceId);
        return true;
    }
}
