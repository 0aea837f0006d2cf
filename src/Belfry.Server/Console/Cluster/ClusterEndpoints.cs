using Belfry.Api;
using Belfry.Control;
using Belfry.Engines;
using Microsoft.Extensions.Options;

namespace Belfry.Server.WebConsole;

/// <summary>The console's routes that put the nodes' answers together. Each list says which nodes it lacks.</summary>
internal sealed class ClusterEndpoints(IOptions<BelfryOptions> options, RuleSet rules, Orders orders, ICluster? cluster = null)
{
    public async Task NodesAsync(HttpContext context, ConsoleRequests requests)
    {
        var survey = await requests.Figures.SurveyAsync(null, cluster);
        await context.Response.SendValueAsync(new { Nodes = survey.Answers, survey.Silent, survey.IsCutOff });
    }

    public async Task ChannelsAsync(HttpContext context, ConsoleRequests requests)
    {
        var query = context.Request.Query;
        var search = new ChannelSearch(query.Optional("search") ?? "", query.Page());
        var survey = await requests.Channels.SurveyAsync(search, cluster);
        var page = SessionDirectory.MergeChannels(survey.Answers, search.Page);
        var rows = page.Entries.Select(entry => new { entry.Channel, entry.Subscribers, Keeps = ChannelKeeps.Of(entry.Channel, rules) });
        await context.Response.SendValueAsync(new { Rows = rows, page.Next, survey.Silent, survey.IsCutOff });
    }

    public async Task ConnectionsAsync(HttpContext context, ConsoleRequests requests)
    {
        var query = context.Request.Query;
        var filter = new SessionFilter(query.Optional("user"), query.Optional("channel")?.AsChannel(options.Value.Limits, mayBePattern: true));
        var search = new ConnectionSearch(query.Optional("search") ?? "", filter, query.Page());
        var survey = await requests.Connections.SurveyAsync(search, cluster);
        var page = search.Page.Merge(survey.Answers.SelectMany(share => share.Rows), row => row.Key);
        var total = survey.Answers.Sum(share => share.Matches);
        await context.Response.SendValueAsync(new { Rows = page.Entries, page.Next, Total = total, survey.Silent, survey.IsCutOff });
    }

    public async Task RefusalsAsync(HttpContext context, ConsoleRequests requests)
    {
        var query = context.Request.Query;
        var survey = await requests.Refusals.SurveyAsync(new(query.Optional("search") ?? ""), cluster);
        var all = RefusalSearch.Merge(survey.Answers);
        var page = query.Page().Merge(all, RefusalSearch.KeyOf);
        await context.Response.SendValueAsync(new { Rows = page.Entries, page.Next, Total = all.Count, survey.Silent, survey.IsCutOff });
    }

    /// <summary>Every node is asked, since the session may have moved since it was listed.</summary>
    public async Task DisconnectAsync(HttpContext context, ConsoleRequests requests)
    {
        var filter = new SessionFilter(PublicId: context.Request.Query.Required("id"));
        var ended = await requests.Disconnect.SurveyAsync(filter, cluster);
        var isEnded = ended.Answers.Exists(answer => answer.Count > 0);
        if (!isEnded && !ended.IsCutOff)
        {
            // It may be on a node that is away.
            await orders.LogAsync(new(Order.Disconnect) { PublicId = filter.PublicId });
        }

        await context.Response.SendValueAsync(new { IsEnded = isEnded, ended.Silent, ended.IsCutOff });
    }
}
