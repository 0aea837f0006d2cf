using Belfry.Contract;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>Serves the requests of a session that is on another node.</summary>
internal sealed class BayeuxRelay(BayeuxSessions sessions, BayeuxReplies replies, NodeState state, SessionRouter? router = null)
{
    public bool MustLookElsewhere(string? clientId, BayeuxSession? here) =>
        router is not null && (here is null || here.Session.End == SessionEnd.Moved) && SessionRouter.MayBeElsewhere(clientId);

    public ValueTask KeepListedAsync(ResumableSession session) => router?.KeepListedAsync(session) ?? default;

    public Task<Refusal?> FetchAsync(string clientId, Caller caller) => router!.FetchAsync(sessions, clientId, caller);

    /// <returns>True if the requests have been dealt with; false if their session is now here, or nowhere.</returns>
    public async Task<bool> ServeAsync(List<BayeuxRequest> requests, IBayeuxLink link)
    {
        await link.Window.Pending;
        if (link.Kind == LinkKind.Poll)
        {
            return await RelayAsync(requests, link);
        }

        if (state.IsDraining || link.IsEnding)
        {
            link.OnSessionEnded(SessionEnd.Shutdown);
            return true;
        }

        if (await FetchAsync(requests[0].ClientId!, link.Caller) is not { } refusal)
        {
            return false;
        }

        await RefuseAllAsync(requests, refusal, link);
        return true;
    }

    private static byte[] Join(List<BayeuxRequest> requests)
    {
        var json = default(PooledBuffer);
        json.Append("["u8);
        foreach (var request in requests)
        {
            json.AppendMember([], request.Json.Span);
        }

        json.CloseWith("]"u8);
        return json.ToArrayAndRelease();
    }

    private async Task<bool> RelayAsync(List<BayeuxRequest> requests, IBayeuxLink link)
    {
        var (answer, refusal) = await router!.RelayAsync(sessions, requests[0].ClientId!, Join(requests), link.Caller, link.ClientGone);
        if (refusal is not null)
        {
            await RefuseAllAsync(requests, refusal, link);
            return true;
        }

        // The answer is a JSON array, whose replies join those of this link.
        if (answer is [_, _, _, ..])
        {
            link.Send(answer.AsSpan()[1..^1]);
        }

        return answer is not null;
    }

    private async Task RefuseAllAsync(List<BayeuxRequest> requests, Refusal refusal, IBayeuxLink link)
    {
        foreach (var request in requests)
        {
            var reply = BayeuxReply.To(request, refusal);
            await replies.SendAsync(link, request.Channel == BayeuxChannel.Connect ? reply with { Members = BayeuxAdvice.TryLater } : reply);
        }
    }
}
