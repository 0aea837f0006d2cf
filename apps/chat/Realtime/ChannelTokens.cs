using Belfry.Chat.SignIn;
using Belfry.Chat.Users;

namespace Belfry.Chat.Realtime;

/// <summary>The tokens by which Belfry knows a page's user. Scripts can read them, so they are short-lived; the client renews them.</summary>
internal sealed class ChannelTokens(SigningKeys keys, BelfryServer belfry, TimeProvider time)
{
    private static readonly TimeSpan s_lifetime = TimeSpan.FromMinutes(10);

    public string Issue(Caller caller, User user)
    {
        var expiresAt = new[] { time.GetUtcNow() + s_lifetime, caller.ExpiresAt }.Min();
        var shownInPresence = new Dictionary<string, object> { ["name"] = user.Name };
        return SignInTokens.Write(caller with { ExpiresAt = expiresAt }, keys.Channel, new() { ["info"] = shownInPresence });
    }

    /// <summary>Closes the device's connections, and refuses its tokens for longer than one that is being issued now will last.</summary>
    public async Task RevokeAsync(long userId, string deviceId) => await belfry.RevokeSignInAsync($"{userId}", deviceId, s_lifetime * 2);
}
