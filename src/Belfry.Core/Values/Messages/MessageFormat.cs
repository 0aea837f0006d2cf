namespace Belfry;

/// <summary>How a door writes a message. Make one static instance per format: each takes a cache slot in every delivery.</summary>
internal sealed class MessageFormat
{
    public const int Slots = 14;

    private static int s_taken;

    /// <param name="encode">
    /// Gives bytes that are still right when several are laid end to end, or none if the door cannot carry the message.
    /// </param>
    public MessageFormat(Func<Message, byte[]> encode)
    {
        Encode = encode;
        Slot = Interlocked.Increment(ref s_taken) - 1;
        if (Slot >= Slots)
        {
            throw new InvalidOperationException($"There are more formats than {nameof(MessageFormat)}.{nameof(Slots)}.");
        }
    }

    public Func<Message, byte[]> Encode { get; }

    public int Slot { get; }
}
