using Belfry.Messages;

namespace Belfry.Engines;

/// <summary>Carries a published message to the subscribers of every node.</summary>
internal interface IEngine
{
    /// <summary>
    /// Messages reach subscribers in the order of the calls. It may be called on an event loop, so it must not block.
    /// </summary>
    ValueTask PublishAsync(Message message);
}
