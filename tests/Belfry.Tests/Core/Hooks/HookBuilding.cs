namespace Belfry.Tests.Core.Hooks;

/// <summary>Adds hooks that have nothing to await.</summary>
internal static class HookBuilding
{
    public static BelfryBuilder Incoming(this BelfryBuilder belfry, Action<HookContext> hook) => belfry.OnIncoming(AsHook(hook));

    public static BelfryBuilder Outgoing(this BelfryBuilder belfry, Action<HookContext> hook) => belfry.OnOutgoing(AsHook(hook));

    public static bool IsDelivery(this HookContext context) => !context.Fields.ContainsKey("successful");

    private static Hook AsHook(Action<HookContext> hook) => context =>
    {
        hook(context);
        return default;
    };
}
