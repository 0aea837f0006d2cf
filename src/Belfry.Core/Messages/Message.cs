using Belfry.Channels;

namespace Belfry.Messages;

/// <summary>A published message. Its data stays the UTF-8 that arrived, so that no number or escape is altered.</summary>
internal sealed class Message : Delivery
{
    // Roughly the objects that hold a message, so that a queue of tiny ones is bounded in memory too.
    private const int Overhead = 64;

    public Message(string channel, byte[] data, Extras? extras = null)
    {
        Channel = channel;
        Data = data;
        Extras = extras;
        IsService = ChannelName.IsService(channel);
        Size = Overhead + channel.Length + data.Length + (extras?.Size ?? 0);
    }

    public string Channel { get; }

    /// <summary>One valid JSON value.</summary>
    public byte[] Data { get; }

    public Extras? Extras { get; }

    /// <summary>Whether it is for in-process subscribers alone.</summary>
    public bool IsService { get; }

    public override int Count => 1;

    public override Message this[int index] => this;

    protected override byte[] EncodeOnce(MessageFormat format) => format.Encode(this);
}
