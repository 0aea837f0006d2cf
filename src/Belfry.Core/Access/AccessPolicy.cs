using Belfry.Channels;
using Microsoft.Extensions.Options;

namespace Belfry.Access;

/// <summary>Decides who may use which channel, for every door.</summary>
internal sealed class AccessPolicy(IOptions<BelfryOptions> options)
{
    private readonly Audience _openTo = options.Value.OpenTo;

    public static Refusal? CheckReserved(Caller caller, string pattern) =>
        !caller.IsServer && (ChannelName.IsMeta(pattern) || ChannelName.IsService(pattern)) ? Refusal.ForbiddenChannel(pattern) : null;

    public Refusal? CheckSubscribe(Caller caller, string pattern) => CheckReserved(caller, pattern) ?? CheckAudience(caller, pattern);

    public Refusal? CheckPublish(Caller caller, string channel) =>
        ChannelName.IsMeta(channel) ? Refusal.ForbiddenChannel(channel) : CheckAudience(caller, channel);

    private Refusal? CheckAudience(Caller caller, string channel) => _openTo switch
    {
        _ when caller.IsServer => null,
        Audience.Everyone => null,
        Audience.ThisMachine when caller.IsLocal => null,
        Audience.ThisMachine => Refusal.ForbiddenChannel(
            channel, "This server has no rules and is open to its own machine only. Start it with --open to let everyone in"),
        _ => Refusal.ForbiddenChannel(channel, "This server is closed until its host calls OpenToEveryone()"),
    };
}
