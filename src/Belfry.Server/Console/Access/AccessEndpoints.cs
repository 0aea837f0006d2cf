using Belfry.Api;
using Belfry.Server.Explaining;
using Microsoft.Extensions.Options;

namespace Belfry.Server.WebConsole;

/// <summary>The console's routes about the configuration, as the node that serves the page has it.</summary>
internal sealed class AccessEndpoints(IOptions<BelfryOptions> options, RuleSet rules, IServiceProvider services)
{
    public Task RulesAsync(HttpContext context, IReadOnlyList<string> warnings) =>
        context.Response.SendValueAsync(new { Rules = rules.All.Select(rule => RuleRow.Of(rule, rules)), Warnings = warnings });

    /// <summary>The question is the body, since proxies log URLs and it may hold a token.</summary>
    public async Task ExplainAsync(HttpContext context)
    {
        var body = await context.Request.ReadJsonAsync(options.Value.Limits);
        var (channel, user, token) = (body["channel"].RequiredText(), Optional(body["user"]), Optional(body["token"]));
        if (user is not null && token is not null)
        {
            throw new ApiException(StatusCodes.Status400BadRequest, "Give a user or a token, not both");
        }

        await context.Response.SendValueAsync(await ActivatorUtilities.CreateInstance<Explainer>(services).ExplainAsync(channel, user, token));
    }

    private static string? Optional(JsonField field) => field.IsAbsent ? null : field.RequiredText();
}
