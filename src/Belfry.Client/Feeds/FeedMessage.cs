using System.Text;

namespace Belfry.Client;

/// <summary>One whole text or binary WebSocket message.</summary>
public sealed class FeedMessage
{
    /// <summary>Makes a text message.</summary>
    public FeedMessage(string text)
        : this(Encoding.UTF8.GetBytes(text), isText: true, followsGap: false)
    {
    }

    /// <summary>Makes a binary message, of a copy of the bytes.</summary>
    public FeedMessage(ReadOnlySpan<byte> bytes)
        : this(bytes.ToArray(), isText: false, followsGap: false)
    {
    }

    internal FeedMessage(byte[] bytes, bool isText, bool followsGap) => (Bytes, IsText, FollowsGap) = (bytes, isText, followsGap);

    /// <summary>Whether it is text, not binary.</summary>
    public bool IsText { get; }

    /// <summary>Its bytes; for text, in UTF-8.</summary>
    public ReadOnlyMemory<byte> Bytes { get; }

    /// <summary>Its bytes read as UTF-8.</summary>
    public string Text => field ??= Encoding.UTF8.GetString(Bytes.Span);

    /// <summary>Whether it is the first after a reconnect, so that others may have been missed.</summary>
    public bool FollowsGap { get; }
}

/// <summary>The settings of a <see cref="WebSocketFeed"/>.</summary>
public sealed class WebSocketFeedOptions : ReconnectingOptions
{
    /// <summary>Gives the messages to send first on every connection, such as a login or a subscription.</summary>
    public Func<IEnumerable<FeedMessage>>? Greeting { get; set; }
}
