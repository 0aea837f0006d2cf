using Belfry.Client.Protocol;

namespace Belfry.Client;

/// <summary>One message for a channel, in one or more formats.</summary>
public sealed class EpcpItem
{
    /// <summary>Makes an item. No two of its formats may have the same name.</summary>
    public EpcpItem(string channel, params IEnumerable<EpcpFormat> formats)
    {
        ArgumentException.ThrowIfNullOrEmpty(channel);
        (Channel, Formats) = (channel, [.. formats]);
        if (Formats.Count == 0 || Formats.DistinctBy(format => format.Name).Count() < Formats.Count)
        {
            throw new ArgumentException("An item needs at least one format, and at most one of each name.", nameof(formats));
        }
    }

    /// <summary>The channel, usually without a leading slash.</summary>
    public string Channel { get; }

    /// <summary>Each subscriber gets the one that suits it.</summary>
    public IReadOnlyList<EpcpFormat> Formats { get; }

    /// <summary>Servers drop an item whose id they have seen on the channel in the last minute.</summary>
    public string? Id { get; init; }

    /// <summary>The id of the item that this one must follow.</summary>
    public string? PreviousId { get; init; }

    /// <summary>Values for the server's filters, which subscribers never see.</summary>
    public IReadOnlyDictionary<string, string>? Meta { get; init; }

    internal byte[] ToJson() => JsonBytes.Object(json =>
    {
        json.WriteString("channel", Channel);
        json.WriteIfGiven("id", Id);
        json.WriteIfGiven("prev-id", PreviousId);
        json.WriteStartObject("formats");
        foreach (var format in Formats)
        {
            json.WritePropertyName(format.Name);
            json.WriteRawValue(format.Value, skipInputValidation: true);
        }

        json.WriteEndObject();
        if (Meta is not null)
        {
            json.WriteStartObject("meta");
            foreach (var (name, value) in Meta)
            {
                json.WriteString(name, value);
            }

            json.WriteEndObject();
        }
    });
}
