using Belfry.Engines;
using Belfry.Publishing;

namespace Belfry.Sequencing;

/// <summary>A checked message with its place in its publisher's sequence.</summary>
internal sealed class SequencedItem
{
    // Roughly what holds a waiting item, so that tiny ones are bounded in memory too.
    private const int Overhead = 512;

    private static readonly TimeSpan s_idLifetime = TimeSpan.FromSeconds(60);

    /// <param name="channel">The channel that the publisher named, even if a hook has chosen another.</param>
    /// <param name="prepared">The message.</param>
    /// <param name="id">What makes a repeat of it known, and what the next item names.</param>
    /// <param name="previousId">The id of the item that it must follow.</param>
    public SequencedItem(string channel, Prepared prepared, string? id, string? previousId)
    {
        (Channel, Id, PreviousId) = (channel, Hash(channel, id), Hash(channel, previousId));

        // A message has one key. A retried request repeats its ids too, so the id can do for both.
        Prepared = Id is null ? prepared : prepared with { Key = new IdempotencyKey(Id, prepared.Key?.Lifetime ?? s_idLifetime) };
    }

    public string Channel { get; }

    public Prepared Prepared { get; }

    /// <summary>Hashed, so that what is remembered does not grow with the publisher's ids.</summary>
    public string? Id { get; }

    public string? PreviousId { get; }

    /// <summary>Whether it stands outside the sequence: it waits for nothing, and leaves the last id as it is.</summary>
    public bool SkipsOrder { get; init; }

    public int Size => Overhead + (Prepared.Message?.Size ?? 0);

    /// <summary>When it stops waiting for its predecessor, by the alarm clock.</summary>
    public long Due { get; set; }

    /// <summary>Completes once it has been sent or refused. Set only if it had to wait.</summary>
    public TaskCompletionSource<Refusal?>? Released { get; set; }

    private static string? Hash(string channel, string? id) => string.IsNullOrEmpty(id) ? null : Secrets.Fingerprint($"id\n{channel}\n{id}");
}
