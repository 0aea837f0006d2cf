using System.Text.Json;

namespace Belfry;

/// <summary>
/// One message under each spelling of its channel, so that a subscription hears the name that it asked for. Subscribers
/// share the copies, and with them their encodings.
/// </summary>
internal sealed class SpelledCopies
{
    /// <summary>The field of <c>ext</c> that lists the names under which a session has just been sent the same message.</summary>
    public const string HeardAs = "heardAs";

    private readonly Message[] _copies;

    /// <param name="message">The message.</param>
    /// <param name="names">The spellings, the canonical one first.</param>
    public SpelledCopies(Message message, string[] names)
    {
        Names = names;
        var audience = (message.Audience ?? new()) with { Spelled = this };
        _copies = Array.ConvertAll(names, name => message.With(name, audience));
    }

    public string[] Names { get; }

    public Message Canonical => _copies[0];

    /// <summary>The copy for a subscription that covers one of the names.</summary>
    public Message For(string pattern)
    {
        foreach (var copy in _copies)
        {
            if (ChannelName.Matches(pattern, copy.Channel))
            {
                return copy;
            }
        }

        return Canonical;
    }

    /// <summary>
    /// Few copies that between them serve all of these subscriptions. A wildcard above the id matches every one, so each
    /// after the first says which names came before it.
    /// </summary>
    public IEnumerable<Message> For(IEnumerable<string> patterns)
    {
        List<string> sent = [];
        foreach (var pattern in patterns.OrderBy(pattern => Names.Count(name => ChannelName.Matches(pattern, name))))
        {
            if (!sent.Exists(name => ChannelName.Matches(pattern, name)))
            {
                var copy = For(pattern);
                yield return sent.Count == 0 ? copy : After(sent, copy);
                sent.Add(copy.Channel);
            }
        }
    }

    private static Message After(List<string> sent, Message copy)
    {
        byte[] ext = [.. copy.Extras?.Ext ?? [], .. JsonText.Quote(HeardAs), (byte)':', .. JsonSerializer.SerializeToUtf8Bytes(sent), (byte)','];
        return copy.With(new Extras(ext, copy.Extras?.Fields ?? []));
    }
}
