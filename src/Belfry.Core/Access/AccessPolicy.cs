using Microsoft.Extensions.Options;

namespace Belfry.Access;

/// <summary>How far a request has been let in.</summary>
internal enum Grant
{
    /// <summary>By a rule or by the server being open.</summary>
    ByRule,

    /// <summary>The same, for a wildcard some of whose channels have other rules: each message must be checked.</summary>
    ByRuleWithExceptions,

    /// <summary>By a signature or a hook, whatever the rules and the token say.</summary>
    Outright,

    /// <summary>It comes from the application itself.</summary>
    AsBackend,
}

/// <summary>Decides who may use which channel, for every door. A rule or a signing scheme is each enough.</summary>
internal sealed class AccessPolicy(IOptions<BelfryOptions> options, RuleSet rules, TimeProvider time)
{
    private readonly BelfryOptions _options = options.Value;
    private readonly ISigningScheme[] _schemes = [.. SchemesOf(options.Value, rules, time)];

    /// <summary>Whether <see cref="BelfryOptions.OpenTo"/> is what decides, for all channels but those with a built-in rule.</summary>
    public bool HasNoRules => !rules.HasHostRules && _schemes.Length == 0;

    public static Refusal? CheckReserved(Caller caller, string pattern) =>
        !caller.IsServer && (ChannelName.IsMeta(pattern) || ChannelName.IsService(pattern)) ? Refusal.ForbiddenChannel(pattern) : null;

    public Refusal? CheckSubscribe(in Requester who, string pattern, out Grant grant)
    {
        var refusal = Check(who, pattern, CallbackEvent.Subscribe, out grant);
        return CheckReserved(who.Caller, pattern) ?? refusal;
    }

    public Refusal? CheckPublish(in Requester who, string channel, out Grant grant)
    {
        var refusal = Check(who, channel, CallbackEvent.Publish, out grant);
        return ChannelName.IsMeta(channel) ? Refusal.ForbiddenChannel(channel) : refusal;
    }

    /// <summary>Whether the requester may call a method. One that does not say is for users, and for whom the server is open to.</summary>
    public bool MayCall(in Requester who, AllowedTo? allowed, string channel) =>
        who.Caller.IsTrusted || who.IsAllowed || Admits(allowed ?? AllowedTo.Users, who.Identity, who.Identity?.MayPublish, channel)
        || (allowed is null && HasNoRules && CheckAudience(who.Caller, channel) is null);

    /// <summary>Whether the rules let this identity subscribe to the channel or pattern.</summary>
    public bool MayHear(Identity? identity, string pattern) =>
        IsLeftToAudience(pattern) || Admits(rules.Deciding(pattern, identity?.UserId)?.Subscribe, identity, identity?.MaySubscribe, pattern);

    /// <summary>Whether the rules let a wildcard bring this identity the channel's messages.</summary>
    public bool MayHearByWildcard(Identity? identity, string channel) =>
        MayHear(identity, channel) && rules.Deciding(channel, identity?.UserId) is not { IsByNameOnly: true };

    private static IEnumerable<ISigningScheme> SchemesOf(BelfryOptions options, RuleSet rules, TimeProvider time) => new ISigningScheme?[]
    {
        options.PrivatePub is { } privatePub ? new PrivatePubScheme(privatePub, time) : null,
        options.RenderSync is { } renderSync
            ? new RenderSyncScheme(renderSync, isUnclaimed: options is { PrivatePub: null, ChannelTokens: null } && !rules.HasHostRules)
            : null,
        options.ChannelTokens is { } channelTokens ? new ChannelTokenScheme(channelTokens) : null,
    }.OfType<ISigningScheme>();

    private bool Admits(AllowedTo? allowed, Identity? identity, IReadOnlyList<string>? claims, string pattern) => allowed switch
    {
        AllowedTo.Anyone => true,
        AllowedTo.Users => identity?.UserId is not null,
        AllowedTo.Token => Lists(claims ?? [], pattern),
        _ => false,
    };

    private bool Lists(IReadOnlyList<string> claims, string pattern)
    {
        foreach (var name in rules.Spellings.Several(pattern) ?? [])
        {
            if (ChannelName.AnyCovers(claims, name))
            {
                return true;
            }
        }

        return ChannelName.AnyCovers(claims, pattern);
    }

    private bool IsLeftToAudience(string pattern) => HasNoRules && rules.For(pattern) is null;

    private Refusal? Check(in Requester who, string name, CallbackEvent action, out Grant grant)
    {
        grant = who.Caller.IsTrusted ? Grant.AsBackend : who.IsAllowed ? Grant.Outright : Grant.ByRule;
        if (grant != Grant.ByRule)
        {
            return null;
        }

        var subscribing = action == CallbackEvent.Subscribe;
        if (IsLeftToAudience(name))
        {
            grant = subscribing && rules.HasExceptions(null, name) ? Grant.ByRuleWithExceptions : Grant.ByRule;
            return _options.Callback?.Events.Contains(action) == true ? null : CheckAudience(who.Caller, name);
        }

        var rule = rules.Deciding(name, who.Identity?.UserId);
        var allowed = subscribing ? rule?.Subscribe : rule?.Publish;
        var needsName = subscribing && rule is { IsByNameOnly: true } && ChannelName.IsPattern(name);
        if (!needsName && Admits(allowed, who.Identity, subscribing ? who.Identity?.MaySubscribe : who.Identity?.MayPublish, name))
        {
            grant = subscribing && rules.HasExceptions(rule, name) ? Grant.ByRuleWithExceptions : Grant.ByRule;
            return null;
        }

        var hasRule = rules.For(name) is not null;
        Refusal? refusal = null;
        foreach (var scheme in _schemes)
        {
            if ((subscribing ? scheme.CheckSubscribe(who, name, hasRule) : scheme.CheckPublish(who, name)) is not { } no)
            {
                grant = subscribing ? Grant.Outright : scheme.PublisherGrant;
                return null;
            }

            refusal ??= no;
        }

        if (refusal is not null && allowed is null or AllowedTo.Server)
        {
            return refusal;
        }

        return needsName ? Refusal.ForbiddenChannel(name, "Its rule allows no wildcard") : Explain(allowed, hasRule, who.Identity, name);
    }

    private static Refusal Explain(AllowedTo? allowed, bool hasRule, Identity? identity, string name) => allowed switch
    {
        AllowedTo.Server => Refusal.ForbiddenChannel(name, "Its rule leaves this to the server"),
        null when !hasRule => Refusal.ForbiddenChannel(name, "No rule covers it"),
        _ when identity is null => Refusal.ForbiddenChannel(name, "It needs a token") with { HttpStatus = 401 },
        AllowedTo.Users => Refusal.ForbiddenChannel(name, "It needs a token that names a user"),
        AllowedTo.Token => Refusal.ForbiddenChannel(name, "The token does not list it"),
        _ => Refusal.ForbiddenChannel(name, "It belongs to another user"),
    };

    private Refusal? CheckAudience(Caller caller, string channel) => _options.OpenTo switch
    {
        Audience.Everyone => null,
        Audience.ThisMachine when caller.IsLocal => null,
        Audience.ThisMachine => Refusal.ForbiddenChannel(
            channel, "This server has no rules and is open to its own machine only. Start it with --open to let everyone in"),
        _ => Refusal.ForbiddenChannel(channel, "This server is closed until its host adds rules or calls OpenToEveryone()"),
    };
}
