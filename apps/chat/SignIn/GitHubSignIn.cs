using System.Net.Http.Headers;
using System.Text.Json;
using System.Text.Json.Serialization;
using Belfry.Apps;
using Belfry.Chat.Users;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.OAuth;

namespace Belfry.Chat.SignIn;

/// <summary>The <c>GitHub</c> section of the configuration. The two URLs change for GitHub Enterprise Server.</summary>
internal sealed record GitHubOptions(
    string? ClientId = null, string? ClientSecret = null, string Url = "https://github.com", string ApiUrl = "https://api.github.com")
{
    /// <summary>Half a configuration counts, so that it stops the start instead of switching local sign-in on.</summary>
    public bool IsConfigured => !string.IsNullOrEmpty(ClientId) || !string.IsNullOrEmpty(ClientSecret);
}

/// <summary>GitHub's web application flow. ASP.NET Core's handler checks <c>state</c> against a cookie, and exchanges the code.</summary>
internal static partial class GitHubSignIn
{
    public const string Scheme = "github";

    private static readonly JsonSerializerOptions s_json = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        RespectNullableAnnotations = true,
    };

    public static void AddGitHub(this AuthenticationBuilder authentication, GitHubOptions github)
    {
        if (github is not { ClientId.Length: > 0, ClientSecret.Length: > 0 })
        {
            throw new StartupException("Set both GitHub:ClientId and GitHub:ClientSecret, or neither.");
        }

        authentication.AddOAuth(Scheme, options =>
        {
            (options.ClientId, options.ClientSecret) = (github.ClientId.Trim(), github.ClientSecret.Trim());
            options.AuthorizationEndpoint = $"{github.Url.TrimEnd('/')}/login/oauth/authorize";
            options.TokenEndpoint = $"{github.Url.TrimEnd('/')}/login/oauth/access_token";
            options.UserInformationEndpoint = $"{github.ApiUrl.TrimEnd('/')}/user";
            options.CallbackPath = "/auth/github/callback";

            // The defaults suit providers that come back by POST, and would not work over plain HTTP.
            options.CorrelationCookie.SameSite = SameSiteMode.Lax;
            options.CorrelationCookie.SecurePolicy = CookieSecurePolicy.SameAsRequest;

            options.Events.OnCreatingTicket = async context => context.HttpContext.Features.Set(await FetchProfileAsync(context));
            options.Events.OnTicketReceived = async context =>
            {
                var http = context.HttpContext;
                await http.RequestServices.GetRequiredService<SignIns>().SignInAsync(http, http.Features.Get<Profile>()!);
                GoHome(context, "/");
            };
            options.Events.OnAccessDenied = context =>
            {
                GoHome(context, "/?sign_in=denied");
                return Task.CompletedTask;
            };
            options.Events.OnRemoteFailure = context =>
            {
                LogFailure(context.HttpContext.RequestServices.GetRequiredService<ILogger<GitHubOptions>>(), context.Failure?.Message);
                GoHome(context, "/?sign_in=failed");
                return Task.CompletedTask;
            };
        });
    }

    // The access token is used for this one request, and is not kept.
    private static async Task<Profile> FetchProfileAsync(OAuthCreatingTicketContext context)
    {
        var aborted = context.HttpContext.RequestAborted;
        using var request = new HttpRequestMessage(HttpMethod.Get, context.Options.UserInformationEndpoint);
        request.Headers.Authorization = new AuthenticationHeaderValue("Bearer", context.AccessToken);
        request.Headers.Accept.ParseAdd("application/vnd.github+json");
        using var response = await context.Backchannel.SendAsync(request, aborted);
        var user = await response.EnsureSuccessStatusCode().Content.ReadFromJsonAsync<GitHubUser>(s_json, aborted)
            ?? throw new JsonException("GitHub's answer names no user.");
        var name = string.IsNullOrWhiteSpace(user.Name) ? user.Login : user.Name;
        return new Profile(Scheme, $"{user.Id}", name, WebLink(user.AvatarUrl), WebLink(user.HtmlUrl));
    }

    // Pages link to these, so a javascript: URL must not get in.
    private static string? WebLink(string? url) =>
        Uri.TryCreate(url, UriKind.Absolute, out var uri) && uri.Scheme is "https" or "http" ? url : null;

    private static void GoHome(HandleRequestContext<RemoteAuthenticationOptions> context, string url)
    {
        context.Response.Redirect(url);
        context.HandleResponse();
    }

    [LoggerMessage(LogLevel.Warning, "A sign-in with GitHub failed: {Cause}")]
    private static partial void LogFailure(ILogger logger, string? cause);

    private sealed record GitHubUser(
        [property: JsonRequired] long Id, [property: JsonRequired] string Login, string? Name, string? AvatarUrl, string? HtmlUrl);
}
