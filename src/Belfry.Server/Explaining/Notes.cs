using Belfry.Access;
using Belfry.Bayeux;
using Belfry.Rpc;

namespace Belfry.Server.Explaining;

/// <summary>What a verdict leaves unsaid: facts that point to the cure, and checks that need a real request. It decides nothing.</summary>
internal sealed class Notes(BelfryOptions options, RuleSet rules, bool takesTokens)
{
    public IEnumerable<Note> OfClient(string? token, Identity? identity, Refusal? refusal)
    {
        if (!takesTokens && (token is not null || identity is not null))
        {
            yield return new("The server ignores tokens, since none of tokens.secret, tokens.publicKey and tokens.jwksUrl is set.");
        }

        if (token is not null && Jwt.Parse(token) is { } jwt && takesTokens)
        {
            foreach (var note in OfToken(jwt, identity, refusal))
            {
                yield return note;
            }
        }

        if (refusal is null && options.Callback?.Events.Contains(CallbackEvent.Connect) == true)
        {
            yield return new("When a client connects, the callback may name its user. The rules then judge that user.");
        }
    }

    /// <param name="explanation">The verdicts.</param>
    /// <param name="rule">The rule that they name.</param>
    /// <param name="grant">How the subscribe is let in, if it is.</param>
    public IEnumerable<Note> OfChannel(Explanation explanation, Rule? rule, Grant? grant)
    {
        var channel = explanation.Channel;
        var (mayHear, mayPublish) = (explanation.Subscribe.Code is null, explanation.Publish.Code is null);
        if (RpcMethods.IsCall(channel))
        {
            yield return new("A publish on this channel calls a method, and rpc.methods says who may do that.");
            yield break;
        }

        if (AccessPolicy.CheckReserved(new Caller(), channel) is not null)
        {
            yield return new("Whatever the rules say, no client may subscribe under /meta or /service, or publish under /meta.");
        }

        if (rules.For(channel) is { } first && first != rule)
        {
            yield return new("An earlier rule matches, but only for the user whose id is in the name:", first.Pattern.Text);
        }

        if (ChannelName.IsPattern(channel))
        {
            yield return new(rule is null && !mayHear
                ? "A wildcard needs one rule that covers all of it, and nobody can publish on a wildcard."
                : "Nobody can publish on a wildcard.");
        }

        if (grant == Grant.ByRuleWithExceptions && rules.Before(rule, channel).Select(earlier => earlier.Pattern.Text).ToArray() is [_, ..] narrower)
        {
            yield return new("These earlier rules still decide whether it gets the messages of their own channels:", narrower);
        }

        if (mayPublish && rules.For(channel)?.Schema is not null)
        {
            yield return new("A message's data must fit the channel's schema.");
        }

        if ((mayHear || mayPublish) && BayeuxChannel.CheckPattern(channel) is not null)
        {
            yield return rules.Spellings.Canonical(channel) is var escaped && BayeuxChannel.CheckPattern(escaped) is null
                ? new("A stock Faye client must write this name as:", escaped)
                : new("A stock Faye client cannot use this name, since Faye refuses some of its characters.");
        }

        if (!(mayHear && mayPublish) && (options.PrivatePub ?? options.RenderSync ?? (object?)options.ChannelTokens) is not null)
        {
            yield return new("This client brings no signature. One that is good under a signing scheme is enough without a rule.");
        }

        if ((mayHear || mayPublish) && options.AllowedOrigins.Count > 0)
        {
            yield return new("A browser's page must be the server's own, or come from:", [.. options.AllowedOrigins]);
        }

        if ((mayHear || mayPublish) && options.RequireHttps)
        {
            yield return new("The client must come by HTTPS, since requireHttps is set.");
        }
    }

    private static IEnumerable<Note> OfToken(Jwt jwt, Identity? identity, Refusal? refusal)
    {
        if (refusal == Refusal.TokenExpired || (refusal is null && jwt.Time("exp") is not null))
        {
            yield return new($"The token's exp is {jwt.Time("exp"):u}.");
        }

        if (refusal?.Text == Refusal.TokenTooEarly.Text)
        {
            yield return new($"The token's nbf is {jwt.Time("nbf"):u}. It is counted in seconds, not milliseconds.");
        }

        if (identity is { UserId: null })
        {
            yield return new("The token names no user, since it has no sub claim.");
        }

        if (identity is { MaySubscribe: [_, ..] heard })
        {
            yield return new("The token's subscribe claim, which counts where a rule says \"token\", lists:", [.. heard]);
        }

        if (identity is { MayPublish: [_, ..] spoken })
        {
            yield return new("The token's publish claim, which counts where a rule says \"token\", lists:", [.. spoken]);
        }
    }
}
