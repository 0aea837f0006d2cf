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

        return RefusalOf(session);
    }

    /// <summary>The same for what its sender would not send again. It waits while the node is away, until the session ends or the node stops.</summary>
    public static ValueTask<Refusal?> WaitAsync(IOrderLog orders, ISessionInfo session, NodeState state) =>
        orders.IsBehind ? WaitForReturnAsync(orders, session, state) : new(RefusalOf(session));

    private static async ValueTask<Refusal?> WaitForReturnAsync(IOrderLog orders, ISessionInfo session, NodeState state)
    {
        if (await orders.TryCatchUpAsync(() => session.End is null && !state.IsStopping))
        {
            return RefusalOf(session);
        }

        return session.End is { Cause: not EndCause.Shutdown } end ? Refusal.UnknownClient(session.Id, end) : Refusal.Stopping;
    }

    private static Refusal? RefusalOf(ISessionInfo session) =>
        session.End is { Cause: EndCause.Refused or EndCause.TokenExpired } end ? Refusal.UnknownClient(session.Id, end) : null;
}
