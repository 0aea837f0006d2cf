using Belfry.Access;
using Belfry.Api;
using Belfry.Http;
using Belfry.Server.Hosting;
using Microsoft.Extensions.Options;

namespace Belfry.Server.WebConsole;

/// <summary>Trades the API key for a token that expires, so that the browser never has to keep the key itself.</summary>
internal sealed class SignIn(IOptions<BelfryOptions> options, TimeProvider time)
{
    private static readonly TimeSpan s_lifetime = TimeSpan.FromHours(12);

    /// <summary>Paths and Redis's key names are told only to this machine.</summary>
    public static Task TellKeyPlaceAsync(HttpContext context, KeyPlace place) =>
        context.Response.SendValueAsync(ThisMachine.Sent(context) ? place : new KeyPlace());

    public Task IssueTokenAsync(HttpContext context)
    {
        // The gate also takes a token as Bearer, and one that could buy the next would never expire.
        if (Callers.Authorization(context.Request, "Basic") is null)
        {
            throw new ApiException(StatusCodes.Status401Unauthorized, "Signing in needs the API key itself, as a Basic password");
        }

        var end = (time.GetUtcNow() + s_lifetime).ToUnixTimeSeconds();
        return context.Response.SendValueAsync(new { Token = Jwt.Sign($$"""{"iss":"console","exp":{{end}}}""", options.Value.ApiKey!) });
    }
}
