using Belfry.Access;
using Belfry.Api;
using Belfry.Http;
using Microsoft.Extensions.Options;

namespace Belfry.Control;

/// <summary>The control routes that change what clients hear, or send them away.</summary>
internal sealed class CommandEndpoints(
    IOptions<BelfryOptions> options, RuleSet rules, Callers callers, SubscriptionControl subscriptions, SessionControl sessions)
{
    public async Task ChangeAsync(HttpContext context, bool subscribe)
    {
        var limits = options.Value.Limits;
        var targets = Targets.Read(context.Request, limits, rules.Spellings, Targets.Users, Targets.Channels);
        var document = await context.Request.ReadJsonOrFormAsync(limits);
        string[] channels = [.. JsonApiDocument.ChannelsOf(document).Select(name => name.AsChannel(limits)).DistinctBy(rules.Spellings.Canonical)];
        var backend = callers.Backend(context);
        Array.ForEach(channels, channel => ApiException.ThrowIf(AccessPolicy.CheckReserved(backend, channel)));
        ApiException.ThrowIf(subscribe && channels.Length > limits.MaxSubscriptions ? Refusal.TooManySubscriptions(limits) : null);

        if (targets.Kind == Targets.Users)
        {
            ApiException.ThrowIf(await subscriptions.ChangeForUsersAsync(targets.Names, channels, subscribe));
        }
        else
        {
            await subscriptions.ChangeForListenersAsync(
                [.. targets.Names.Select(name => name.AsChannel(limits, mayBePattern: true))], channels, subscribe);
        }

        await context.Response.SendMsgAsync(subscribe ? "Subscribed" : "Unsubscribed");
    }

    public async Task DisconnectAsync(HttpContext context)
    {
        var filter = new SessionFilter(context.Request.Query.Optional("userId"), PublicId: context.Request.Query.Optional("connectionId"));
        ApiException.ThrowIf(filter is (null, _, null) ? Refusal.Missing("userId or connectionId") : null);
        await context.Response.SendCountAsync("Disconnected", await sessions.DisconnectAsync(filter));
    }

    public async Task RevokeAsync(HttpContext context) =>
        await context.Response.SendCountAsync("Revoked", await sessions.RevokeAsync(context.Request.Query.Required("userId")));
}
