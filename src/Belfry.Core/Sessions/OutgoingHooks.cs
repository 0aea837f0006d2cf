using Belfry.Hooks;

namespace Belfry.Sessions;

/// <summary>Shows each of a session's deliveries to the host's outgoing hooks, and queues what they leave of it.</summary>
internal static class OutgoingHooks
{
    public static OutgoingStage StageFor(Session session, HookPipeline hooks) => new(hooks.Threads, message => PassAsync(session, hooks, message));

    private static async Task PassAsync(Session session, HookPipeline hooks, Message message)
    {
        if (session.End is not null)
        {
            return;
        }

        var context = new HookContext(Envelope.Of(message), message.Channel, session.Caller, session.Id, session.Identity);
        await hooks.RunOutgoingAsync(context);
        if (context.HasFailed)
        {
            session.Close(SessionEnd.HookFailed);
        }
        else if (context.IsDropped || context.Error is not null)
        {
            session.Enqueue(null);
        }
        else
        {
            session.Enqueue(context.Rewritten is { } json ? message.Rewrite(context.Channel, json, Extras.FromServer(json)) : message);
        }
    }
}
