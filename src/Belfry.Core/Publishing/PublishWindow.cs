using Belfry.Channels;
using Belfry.Messages;

namespace Belfry.Publishing;

/// <summary>
/// One publisher's messages that the engine has not finished with. It keeps the order of those in one namespace that all
/// have history, or all have none, so they need not wait for each other, and can share a commit or a round trip. Anything
/// else must wait for them, or it would overtake. A mutable struct for one reader of requests; not thread-safe.
/// </summary>
internal struct PublishWindow
{
    private const int MostBytes = 256 * 1024;

    private Task? _pending;
    private string? _channel;
    private bool _hasHistory;
    private int _bytes;

    /// <summary>
    /// Why a keyed publish of the current batch was refused for the moment. Its sender will retry it, so the keyed ones
    /// behind it are refused too, or they would overtake.
    /// </summary>
    public Access.Refusal? Setback { get; set; }

    /// <summary>Completes when all that was added has. It never fails.</summary>
    public readonly Task Pending => _pending ?? Task.CompletedTask;

    /// <summary>What to await before publishing this message, or with null, before doing anything else.</summary>
    public readonly Task BeforeAsync(Message? next) =>
        _channel is not null && next is not null && (next.Rule?.History is not null) == _hasHistory && _bytes + next.Size <= MostBytes
            && ChannelName.NamespaceOf(next.Channel).SequenceEqual(ChannelName.NamespaceOf(_channel))
            ? Task.CompletedTask
            : Pending;

    /// <param name="message">What was published.</param>
    /// <param name="done">A task that completes after it, and after <see cref="Pending"/>.</param>
    public void Add(Message? message, Task done)
    {
        _bytes = (Pending.IsCompleted ? 0 : _bytes) + (message?.Size ?? 0);
        (_pending, _channel, _hasHistory) = (done, message?.Channel, message?.Rule?.History is not null);
    }
}
