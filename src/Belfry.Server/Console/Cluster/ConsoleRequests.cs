using Belfry.Control;
using Belfry.Engines;
using Belfry.Sessions;
using Belfry.Telemetry;

namespace Belfry.Server.WebConsole;

/// <summary>What the console asks of the nodes, and who on this one answers.</summary>
internal sealed class ConsoleRequests
{
    public ConsoleRequests(IServiceProvider services)
    {
        var (nodes, sessions) = (services.GetRequiredService<IEngine>().Nodes, services.GetRequiredService<SessionRegistry>());
        Figures = new(nodes, "console.figures", _ => NodeFigures.Measure(services, nodes.Self));
        Channels = new(nodes, "console.channels", search => search.RunOn(sessions));
        Connections = new(nodes, "console.connections", search => search.RunOn(sessions, nodes.Self));
        Refusals = new(nodes, "console.refusals", search => search.RunOn(services.GetRequiredService<Totals>().LatestRefusals));
        Disconnect = new(nodes, "console.disconnect", async filter =>
            new Ended(await services.GetRequiredService<Orders>().ObeyAsync(new(Order.Disconnect) { PublicId = filter.PublicId })));
    }

    public NodeRequest<object?, NodeFigures> Figures { get; }

    public NodeRequest<ChannelSearch, ChannelEntry[]> Channels { get; }

    public NodeRequest<ConnectionSearch, ConnectionShare> Connections { get; }

    public NodeRequest<RefusalSearch, NotedRefusal[]> Refusals { get; }

    public NodeRequest<SessionFilter, Ended> Disconnect { get; }

    internal sealed record Ended(int Count);
}
