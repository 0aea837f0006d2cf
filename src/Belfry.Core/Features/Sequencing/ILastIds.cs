namespace Belfry.Sequencing;

/// <summary>
/// The id of the last item sent on each channel: all that the nodes of a cluster must share to keep a publisher's order.
/// It may forget a channel, whose next item then goes out unchecked. It fails with an <see cref="Engines.EngineException"/>.
/// </summary>
internal interface ILastIds
{
    ValueTask<string?> GetAsync(string channel);

    /// <summary>Null forgets the channel. Every publish without ids asks for that, so it must be cheap.</summary>
    ValueTask SetAsync(string channel, string? id);
}
