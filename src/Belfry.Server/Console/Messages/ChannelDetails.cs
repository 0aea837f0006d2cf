using Belfry.Api;
using Belfry.Engines;
using Belfry.Server.Explaining;
using Microsoft.Extensions.Options;

namespace Belfry.Server.WebConsole;

/// <summary>What there is to look up for a name or pattern.</summary>
internal sealed record ChannelKeeps(bool History, bool Presence)
{
    public static ChannelKeeps Of(string pattern, RuleSet rules) =>
        new(rules.HasHistory(pattern), !ChannelName.IsPattern(pattern) && rules.For(pattern)?.HasPresence == true);
}

/// <summary>The console's routes about one channel. The engine holds all that they tell, so they ask no other node.</summary>
internal sealed class ChannelDetails(IOptions<BelfryOptions> options, RuleSet rules, IEngine engine, HistoryReader history)
{
    public Task RuleAsync(HttpContext context)
    {
        var pattern = PatternOf(context);
        var rule = rules.For(pattern) is { } found ? RuleRow.Of(found, rules) : null;
        return context.Response.SendValueAsync(new { Channel = pattern, Rule = rule, Keeps = ChannelKeeps.Of(pattern, rules) });
    }

    public async Task MembersAsync(HttpContext context)
    {
        var (query, channel) = (context.Request.Query, PatternOf(context));
        var (search, page) = (query.Optional("search") ?? "", query.Page());
        ApiException.ThrowIf(ChannelKeeps.Of(channel, rules).Presence ? null : Refusal.NoPresence(channel));

        // As the engine has them now. The presence tracker would first wait out every join in its queue, which in a rush is thousands.
        var members = (await engine.Members.ListAsync(rules.Spellings.Canonical(channel)))
            .Where(member => !member.IsAnybody && member.User.Contains(search, StringComparison.OrdinalIgnoreCase))
            .ToList();
        var found = page.Merge(members, member => member.User);
        var rows = found.Entries.Select(member => new { member.User, member.IsAnonymous, Info = Excerpt.Of(member.InfoJson) });
        await context.Response.SendValueAsync(new { Rows = rows, found.Next, Total = members.Count });
    }

    /// <summary>The newest messages, newest first. The engine's pages are bounded in bytes, so it may take several.</summary>
    public async Task HistoryAsync(HttpContext context)
    {
        var (pattern, last) = (PatternOf(context), context.Request.Query.PageSize());
        ApiException.ThrowIf(rules.HasHistory(pattern) ? null : Refusal.NoHistory(pattern));
        var page = await history.ReadAsync(new HistoryQuery(pattern) { Last = last });
        var (rows, from, head) = (page.Messages.Select(MessageRow.Of).ToList(), page.Start, page.Head);

        // Up to the head as it was at first, or a busy channel would never be read to its end.
        while (page.Through < head && page.Start == from && !context.RequestAborted.IsCancellationRequested)
        {
            from = page.End;
            page = await history.ReadAsync(new HistoryQuery(pattern) { After = from });
            rows.AddRange(page.Messages.Select(MessageRow.Of));
        }

        await context.Response.SendValueAsync(new { Rows = rows.TakeLast(last).Reverse() });
    }

    private string PatternOf(HttpContext context) => context.Request.Query.Required("channel").AsChannel(options.Value.Limits, mayBePattern: true);
}
