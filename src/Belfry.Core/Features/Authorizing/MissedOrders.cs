using Belfry.Engines;
using Belfry.Sessions;

namespace Belfry.Authorizing;

/// <summary>A node that was away from its cluster may not have heard yet that a session is to end.</summary>
internal static class MissedOrders
{
    /// <summary>Why the session may not publish or call, if it may not. It completes at once unless the node was away.</summary>
    public static async ValueTask<Refusal?> CheckAsync(IOrderLog orders, ISessionInfo session)
    {
        try
        {
            await orders.CatchUpAsync();
        }
        catch (EngineException error)
        {
            return error.Refusal;
        }

        return session.End is { Cause: EndCause.Refused or EndCause.TokenExpired } end ? Refusal.UnknownClient(session.Id, end) : null;
    }
}
