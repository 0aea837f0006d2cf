using Belfry.Access;
using Belfry.Rpc;
using Microsoft.Extensions.Options;

namespace Belfry.Server.Explaining;

/// <summary>
/// Puts a client's requests to the code that decides real ones, and carries none of them out. The callback is not asked: the
/// backend would take the question for a real request, and would answer it without the client's cookies and data.
/// </summary>
internal sealed class Explainer(
    IOptions<BelfryOptions> options, RuleSet rules, Authenticator authenticator, AccessPolicy access, BackendCallback callback, RpcMethods methods)
{
    /// <param name="channel">A name or a pattern. Its leading slash is optional.</param>
    /// <param name="user">Stands for a good token with no other claim.</param>
    /// <param name="token">What the client presents. With neither, the client is anonymous.</param>
    public async Task<Explanation> ExplainAsync(string channel, string? user, string? token)
    {
        channel = ChannelName.Normalize(channel);
        var presented = new Caller { Credentials = new(token, user is null ? null : new Identity { UserId = user }, null) };
        var who = new Requester(presented, null, null, default);
        var (identity, unwelcome) = await authenticator.AuthenticateAsync(who);
        who = who with { Identity = identity };

        var isValid = CheckName(channel, mayBePattern: true) is null;
        var rule = isValid ? rules.Deciding(channel, identity?.UserId) ?? rules.For(channel) : null;
        var subscribe = unwelcome is null ? AnswerTo(CallbackEvent.Subscribe, who, channel) : Answer.Of(unwelcome);
        var publish = unwelcome is null ? AnswerTo(CallbackEvent.Publish, who, channel) : Answer.Of(unwelcome);
        var explanation = new Explanation(channel, identity?.UserId, rule is null ? null : RuleRow.Of(rule, rules), subscribe, publish, []);

        var notes = new Notes(options.Value, rules, authenticator.TakesTokens);
        var ofChannel = isValid && unwelcome is null ? notes.OfChannel(explanation, rule, GrantFor(who, channel)) : [];
        return explanation with { Notes = [.. notes.OfClient(token, identity, unwelcome), .. ofChannel] };
    }

    private Answer AnswerTo(CallbackEvent action, Requester who, string channel)
    {
        var local = who with { Caller = new Caller { IsLocal = true } };
        if (Check(action, local, channel) is { } refusal)
        {
            return Answer.Of(refusal);
        }

        var isAsked = callback.Covers(CallbackEvent.Connect) || (callback.Covers(action) && !IsCall(action, channel));
        return (Check(action, who, channel), isAsked) switch
        {
            (null, false) => new(Answer.Allowed),
            (null, true) => new(Answer.Depends, "Allowed if the callback agrees"),
            (_, false) => new(Answer.Depends, "Allowed only from the server's own machine, since there are no rules"),
            (_, true) => new(Answer.Depends, "Allowed only from the server's own machine, since there are no rules, and if the callback agrees"),
        };
    }

    private static bool IsCall(CallbackEvent action, string channel) => action == CallbackEvent.Publish && RpcMethods.IsCall(channel);

    private Refusal? Check(CallbackEvent action, in Requester who, string channel)
    {
        if (IsCall(action, channel))
        {
            return CheckCall(who, channel);
        }

        return action == CallbackEvent.Subscribe
            ? CheckName(channel, mayBePattern: true) ?? access.CheckSubscribe(who, channel, out _)
            : CheckName(channel, mayBePattern: false) ?? access.CheckPublish(who, channel, out _);
    }

    private Refusal? CheckName(string channel, bool mayBePattern) => ChannelName.Check(channel, mayBePattern, options.Value.Limits);

    private Refusal? CheckCall(in Requester who, string channel)
    {
        if (methods.Find(channel) is not { } method)
        {
            return RpcMethods.Unknown(channel);
        }

        return access.MayCall(who, method.Allow, channel) ? null : method.Deny(who.Identity);
    }

    private Grant? GrantFor(in Requester who, string pattern) => access.CheckSubscribe(who, pattern, out var grant) is null ? grant : null;
}
