namespace Belfry.Publishing;

/// <summary>Whoever sends a message through a <see cref="PublishWindow"/>. As a struct it costs the publish no allocation.</summary>
internal interface IPublishSender
{
    ref PublishWindow Window { get; }

    /// <summary>Whether a message that is refused so holds back those behind it, and whether it is held back by such a one.</summary>
    bool IsSetBackBy(Refusal refusal);

    /// <summary>Told each outcome, in the order sent. It must not fail.</summary>
    ValueTask FinishAsync(Refusal? refusal);
}
