using Belfry.Api;
using Belfry.Engines;
using Belfry.Presence;
using Microsoft.Extensions.Options;

namespace Belfry.Control;

/// <summary>The control routes that read what a channel's rule keeps: its history and its members.</summary>
internal sealed class ChannelEndpoints(IOptions<BelfryOptions> options, PresenceTracker presence, RuleSet rules, HistoryReader history)
{
    public async Task HistoryAsync(HttpContext context)
    {
        var query = context.Request.Query;
        var pattern = query.Required("channel").AsChannel(options.Value.Limits, mayBePattern: true);
        ApiException.ThrowIf(rules.HasHistory(pattern) ? null : Refusal.NoHistory(pattern));

        // As on a subscribe, a position that cannot be read is one more that cannot be resumed from.
        Position? since = query.Optional("since") is { } text ? Position.Parse(text) ?? Position.Unknown : null;
        var last = query.Number("last", 0, int.MaxValue);
        var read = new HistoryQuery(pattern) { After = since, Last = last ?? 0, MostMessages = query.PageSize() };
        var page = await history.ReadAsync(read);
        if (since is null && last is null)
        {
            // That found only the epoch.
            page = await history.ReadAsync(read with { After = page.Start with { Count = 0 } });
        }

        await context.Response.SendObjectAsync(json =>
        {
            json.WriteArray("messages", page.Messages, message => json.WriteRawValue(Envelope.Of(message), skipInputValidation: true));
            json.WriteString("position", page.End.ToString());
            json.WriteBoolean("more", page.Through < page.Head);
            json.WriteBoolean("gap", since is { } from && !page.Recovers(from));
        });
    }

    public async Task PresenceAsync(HttpContext context)
    {
        var channel = context.Request.Query.Required("channel").AsChannel(options.Value.Limits);
        ApiException.ThrowIf(rules.For(channel)?.HasPresence == true ? null : Refusal.NoPresence(channel));
        var members = await presence.MembersAsync(channel);
        await context.Response.SendObjectAsync(json =>
            json.WriteArray("members", members, member => json.WriteRawValue(member.Json, skipInputValidation: true)));
    }
}
