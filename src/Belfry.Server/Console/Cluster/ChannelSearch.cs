using Belfry.Control;
using Belfry.Sessions;

namespace Belfry.Server.WebConsole;

/// <summary>Asks for a page of the names and patterns that have subscribers and contain some text, in any letter case.</summary>
internal sealed record ChannelSearch(string Text, PageRequest Page)
{
    public ChannelEntry[] RunOn(SessionRegistry sessions)
    {
        var matches = sessions.Channels(name => name.Contains(Text, StringComparison.OrdinalIgnoreCase));
        return [.. Page.Cut(matches, topic => topic.Pattern).Select(topic => new ChannelEntry(topic.Pattern, topic.Sessions))];
    }
}
