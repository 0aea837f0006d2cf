using System.Text;
using System.Text.Json;
using System.Text.Unicode;

namespace Belfry.Bayeux;

/// <summary>One message from a client. Values that are only echoed or forwarded stay slices of the bytes that arrived.</summary>
internal sealed class BayeuxRequest
{
    private static readonly string[] s_metaFields = ["connectionType", "subscription", "advice", "version", "supportedConnectionTypes"];

    // Where each of those is in the message. A publish has none, and so no array.
    private Range[]? _metaValues;

    public static Refusal Malformed { get; } = new(400, "", "Bad request");

    public ReadOnlyMemory<byte> Json { get; private set; }

    /// <summary>Null if it is absent. A value that is not a string is given as its JSON text, which is no valid name.</summary>
    public string? Channel { get; private set; }

    public string? ClientId { get; private set; }

    public ReadOnlyMemory<byte> Id { get; private set; }

    public ReadOnlyMemory<byte> Data { get; private set; }

    public ReadOnlyMemory<byte> Ext { get; private set; }

    /// <summary>Whether it has any field beside its channel, client id, id and data. A plain publish has none, and is read only once.</summary>
    public bool HasOtherFields { get; private set; }

    /// <summary>How deep its deepest field nests.</summary>
    public int Depth { get; private set; }

    /// <summary>Reads one message or an array of them.</summary>
    /// <returns>Null, or why none of them can be handled.</returns>
    public static Refusal? ParseBatch(ReadOnlyMemory<byte> json, LimitOptions limits, out List<BayeuxRequest> batch)
    {
        batch = new(1);

        // The reader does not check inside strings, and one bad byte forwarded in a text frame would cut every subscriber.
        if (!Utf8.IsValid(json.Span))
        {
            return Malformed;
        }

        try
        {
            var reader = JsonText.Reader(json.Span);
            reader.Read();
            var isArray = reader.TokenType == JsonTokenType.StartArray && reader.Read();
            while (reader.TokenType == JsonTokenType.StartObject)
            {
                if (batch.Count == limits.MaxBatchMessages)
                {
                    return Refusal.BatchTooBig(limits);
                }

                batch.Add(Read(ref reader, json, batch.Count == 0 ? null : batch[^1]));
                reader.Read();
            }

            var whole = isArray ? reader is { TokenType: JsonTokenType.EndArray, CurrentDepth: 0 } : batch.Count == 1;
            return whole && !reader.Read() ? null : Malformed;
        }
        catch (JsonException)
        {
            return Malformed;
        }
    }

    /// <summary>Reads a message that is known to be one valid object.</summary>
    public static BayeuxRequest Parse(ReadOnlyMemory<byte> json)
    {
        var reader = JsonText.Reader(json.Span);
        reader.Read();
        return Read(ref reader, json, null);
    }

    /// <summary>The JSON text of a field that only verbs under <c>/meta</c> have, or nothing if it is absent or null.</summary>
    public ReadOnlySpan<byte> Field(string name) =>
        _metaValues is not null && Json.Span[_metaValues[Array.IndexOf(s_metaFields, name)]] is var value && !value.SequenceEqual("null"u8) ? value : [];

    // A batch mostly repeats its client id and its channel.
    private static string? TextOf(ref Utf8JsonReader reader, ReadOnlySpan<byte> value, string? likely) =>
        likely is not null && reader is { TokenType: JsonTokenType.String, ValueIsEscaped: false } && Ascii.Equals(reader.ValueSpan, likely)
            ? likely
            : JsonText.TextOf(ref reader, value);

    private static BayeuxRequest Read(ref Utf8JsonReader reader, ReadOnlyMemory<byte> json, BayeuxRequest? previous)
    {
        var request = new BayeuxRequest();
        var start = (int)reader.TokenStartIndex;
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            var name = reader.ValueIsEscaped ? Encoding.UTF8.GetBytes(JsonText.StringOf(ref reader)!) : reader.ValueSpan;
            reader.Read();
            var valueStart = (int)reader.TokenStartIndex;
            request.Depth = Math.Max(request.Depth, JsonText.SkipMeasuringDepth(ref reader));
            var value = json[valueStart..(int)reader.BytesConsumed];

            if (name.SequenceEqual("data"u8))
            {
                request.Data = value;
            }
            else if (name.SequenceEqual("id"u8))
            {
                request.Id = value;
            }
            else if (name.SequenceEqual("channel"u8))
            {
                request.Channel = TextOf(ref reader, value.Span, previous?.Channel);
            }
            else if (name.SequenceEqual("clientId"u8))
            {
                request.ClientId = TextOf(ref reader, value.Span, previous?.ClientId);
            }
            else
            {
                request.Ext = name.SequenceEqual("ext"u8) ? value : request.Ext;
                request.HasOtherFields = true;
                request.NoteIfMeta(name, (valueStart - start)..((int)reader.BytesConsumed - start));
            }
        }

        request.Json = json[start..(int)reader.BytesConsumed];
        return request;
    }

    private void NoteIfMeta(ReadOnlySpan<byte> name, Range value)
    {
        for (var i = 0; i < s_metaFields.Length; i++)
        {
            if (Ascii.Equals(name, s_metaFields[i]))
            {
                (_metaValues ??= new Range[s_metaFields.Length])[i] = value;
            }
        }
    }
}
