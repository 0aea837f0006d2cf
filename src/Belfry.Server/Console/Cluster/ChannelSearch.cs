using Belfry.Control;

namespace Belfry.Server.WebConsole;

/// <summary>Asks for a page of the names and patterns that have subscribers and contain some text, in any letter case.</summary>
internal sealed record ChannelSearch(string Text, PageRequest Page)
{
    public ChannelEntry[] RunOn(Broker broker) =>
    [
        .. Page.Cut(broker.Index.List().Where(topic => topic.Pattern.Contains(Text, StringComparison.OrdinalIgnoreCase)), topic => topic.Pattern)
            .Select(topic => new ChannelEntry(topic.Pattern, topic.Sessions)),
    ];
}
