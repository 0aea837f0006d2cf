namespace Belfry.Engines;

/// <summary>
/// Reads the history of a name or pattern in whatever spelling it is asked for, and gives each message that spelling.
/// Messages are stored under the canonical name, but a node of the first release stores them as they were published, so
/// every spelling is read and the pages are merged.
/// </summary>
internal sealed class HistoryReader(IEngine engine, RuleSet rules)
{
    /// <inheritdoc cref="IEngine.ReadAsync"/>
    public async ValueTask<HistoryPage> ReadAsync(HistoryQuery query)
    {
        // Positions are counted within a namespace, so where the id is the namespace only the canonical one can be read.
        var all = rules.Spellings.Sources(query.Pattern);
        var sources = Array.FindAll(all, source => ChannelName.NamespaceOf(source).SequenceEqual(ChannelName.NamespaceOf(all[0])));
        var page = sources.Length == 1 || query is { After: null, Last: 0 } ? await engine.ReadAsync(query with { Pattern = sources[0] })
            : query.After is null ? await ReadLastAsync(query, sources)
            : await ReadMergedAsync(query, sources);
        return page with { Messages = [.. page.Messages.Select(message => Respell(message, query.Pattern)).OfType<Message>()] };
    }

    private Message? Respell(Message message, string pattern) => rules.Spellings.HeardAs(pattern, message.Channel) switch
    {
        null => null,
        var name => name == message.Channel ? message : message.With(name, message.Data),
    };

    // The reads are of different instants, so together they are complete only as far as the shortest.
    private async Task<HistoryPage> ReadMergedAsync(HistoryQuery query, string[] sources)
    {
        List<HistoryPage> pages = [];
        while (pages.Count < sources.Length)
        {
            var page = await engine.ReadAsync(query with { Pattern = sources[pages.Count], After = pages.Count == 0 ? query.After : pages[0].Start });
            if (pages.Count > 0 && page.Start != pages[0].Start)
            {
                // The epoch has changed in between.
                pages.Clear();
                continue;
            }

            pages.Add(page);
        }

        var messages = pages.SelectMany(page => page.Messages).OrderBy(CountOf).ToList();
        var lastThatFits = messages.Count > query.MostMessages ? CountOf(messages[query.MostMessages]) - 1 : long.MaxValue;
        var through = Math.Min(pages.Min(page => page.Through), lastThatFits);
        return new HistoryPage(
            pages[0].Start, messages.FindAll(message => CountOf(message) <= through), through, pages.Min(page => page.Head),
            pages.Max(page => page.LostThrough))
        {
            End = pages.MinBy(page => page.Through)!.End,
            GapAfterEpoch = pages[^1].GapAfterEpoch,
        };
    }

    private async Task<HistoryPage> ReadLastAsync(HistoryQuery query, string[] sources)
    {
        List<HistoryPage> ends = [];
        foreach (var source in sources)
        {
            ends.Add(await engine.ReadAsync(query with { Pattern = source, MostMessages = 1 }));
        }

        var start = ends.MinBy(end => end.Start.Count)!.Start;
        var isMixed = ends.Count(end => end.Start.Count < end.Head) > 1;
        return await ReadMergedAsync(query with { After = isMixed ? await SkipToLastAsync(query, sources, start, ends[0].Head) : start }, sources);
    }

    // From this start each spelling has as many as are wanted of all together.
    private async Task<Position> SkipToLastAsync(HistoryQuery query, string[] sources, Position start, long head)
    {
        List<long> counts = [];
        for (var reached = start; reached.Count < head;)
        {
            var page = await ReadMergedAsync(new HistoryQuery(query.Pattern) { After = reached }, sources);
            if (page.Start != reached)
            {
                return page.Start;
            }

            counts.AddRange(page.Messages.Select(CountOf));
            reached = page.End;
        }

        return counts.Count > query.Last ? start with { Count = counts[^query.Last] - 1 } : start;
    }

    private static long CountOf(Message message) => message.Position!.Value.Count;
}
