using Belfry.Hooks;

namespace Belfry;

/// <summary>Goes on setting Belfry up after <c>AddBelfry()</c>.</summary>
public sealed class BelfryBuilder
{
    internal BelfryBuilder(IServiceCollection services) => Services = services;

    /// <summary>The application's services.</summary>
    public IServiceCollection Services { get; }

    /// <summary>Lets every client use every channel, as Faye does, while there are no rules. Hooks and the endpoints' authorization still apply.</summary>
    public BelfryBuilder OpenToEveryone() => Configure(options => options.OpenTo = Audience.Everyone);

    /// <summary>Lets programs on this machine, and pages served from it, use every channel.</summary>
    public BelfryBuilder OpenToThisMachine() => Configure(options => options.OpenTo = Audience.ThisMachine);

    /// <summary>Adds a channel rule after those that there are. The first that matches decides.</summary>
    public BelfryBuilder AddChannel(ChannelRule rule)
    {
        ArgumentNullException.ThrowIfNull(rule);
        return Configure(options => options.Channels.Add(rule));
    }

    /// <summary>
    /// Adds a hook that sees every message from a client, meta messages included, before it is checked. Hooks run in the
    /// order added, and one that throws or blocks affects only the client that sent the message.
    /// </summary>
    public BelfryBuilder OnIncoming(Hook hook) => Add(incoming: true, hook);

    /// <summary>
    /// Adds a hook that sees every reply, and each subscriber's copy of a delivery. If it throws on a delivery, that
    /// subscriber's session is ended, so that it knows it has missed something.
    /// </summary>
    public BelfryBuilder OnOutgoing(Hook hook) => Add(incoming: false, hook);

    private BelfryBuilder Configure(Action<BelfryOptions> configure)
    {
        Services.Configure(configure);
        return this;
    }

    private BelfryBuilder Add(bool incoming, Hook hook)
    {
        ArgumentNullException.ThrowIfNull(hook);
        Services.AddSingleton(new HookRegistration(incoming, hook));
        return this;
    }
}
