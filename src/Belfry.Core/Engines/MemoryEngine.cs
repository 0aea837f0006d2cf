using Belfry.Channels;
using Belfry.Messages;

namespace Belfry.Engines;

/// <summary>The engine of a single node that keeps nothing across a restart.</summary>
internal sealed class MemoryEngine(Dispatcher dispatcher) : IEngine
{
    public ValueTask PublishAsync(Message message) => dispatcher.Dispatch(message);
}
