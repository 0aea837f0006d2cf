using Belfry.Control;
using Belfry.Engines;

namespace Belfry.Server.WebConsole;

/// <summary>What the console asks of the nodes, and who on this one answers.</summary>
internal sealed class ConsoleQuestions
{
    public ConsoleQuestions(IServiceProvider services)
    {
        var (nodes, broker) = (services.GetRequiredService<IEngine>().Nodes, services.GetRequiredService<Broker>());
        Figures = new(nodes, "console.figures", _ => NodeFigures.Measure(services, nodes.Self));
        Channels = new(nodes, "console.channels", search => search.RunOn(broker));
        Connections = new(nodes, "console.connections", search => search.RunOn(broker, nodes.Self));
        Disconnect = new(nodes, "console.disconnect", async filter =>
            new Ended(await services.GetRequiredService<Orders>().ObeyAsync(new(Order.Disconnect) { PublicId = filter.PublicId })));
    }

    public NodeQuestion<object?, NodeFigures> Figures { get; }

    public NodeQuestion<ChannelSearch, ChannelEntry[]> Channels { get; }

    public NodeQuestion<ConnectionSearch, ConnectionShare> Connections { get; }

    public NodeQuestion<SessionFilter, Ended> Disconnect { get; }

    internal sealed record Ended(int Count);
}
