using System.Buffers.Text;
using System.Text.Json;

namespace Belfry.Client.Protocol;

/// <summary>A reply or a delivery. Its slices point into the link's buffer, so whatever is kept must be copied.</summary>
internal struct Incoming
{
    public long Id;

    /// <summary>Null for a delivery.</summary>
    public bool? Successful;
    public ReadOnlyMemory<byte> Data;
    public ReadOnlyMemory<byte> Ext;
    public ReadOnlyMemory<byte> Json;
    public string? User;
    public string? Position;
    public string? Replay;
    public string? Presence;

    /// <summary>Whether the same message has just come under another spelling of its channel.</summary>
    public bool IsRespelled;
    private ReadOnlyMemory<byte> _channel;

    /// <summary>Decoded on demand, since replies are found by their id alone.</summary>
    public readonly string? Channel
    {
        get
        {
            var reader = new Utf8JsonReader(_channel.Span);
            return !_channel.IsEmpty && reader.Read() ? Text(ref reader) : null;
        }
    }

    /// <summary>The names under which it has come already.</summary>
    public readonly string[] HeardAs => IsRespelled && JsonBytes.Parse(Ext).Field("heardAs") is { ValueKind: JsonValueKind.Array } names
        ? [.. names.EnumerateArray().Select(name => name.ToString())]
        : [];

    public readonly RefusedException Refusal
    {
        get
        {
            var reply = JsonBytes.Parse(Json);
            return RefusedException.Parse(reply.TextOf("error"), Data.ToArray(), reply.TextOf("subscription") ?? Channel);
        }
    }

    /// <summary>Reads an array of messages, or a single one.</summary>
    public static void ReadAll(ReadOnlyMemory<byte> batch, List<Incoming> messages)
    {
        var reader = new Utf8JsonReader(batch.Span, new JsonReaderOptions { MaxDepth = JsonBytes.MaxDepth });
        while (reader.Read())
        {
            if (reader.TokenType == JsonTokenType.StartObject)
            {
                messages.Add(Read(ref reader, batch));
            }
        }
    }

    private static Incoming Read(ref Utf8JsonReader reader, ReadOnlyMemory<byte> batch)
    {
        var message = default(Incoming);
        var start = (int)reader.TokenStartIndex;
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            var name = reader.ValueSpan;
            reader.Read();
            var from = (int)reader.TokenStartIndex;
            if (name.SequenceEqual("ext"u8) && reader.TokenType == JsonTokenType.StartObject)
            {
                message.ReadExt(ref reader);
                message.Ext = batch[from..(int)reader.BytesConsumed];
                continue;
            }

            reader.Skip();
            if (name.SequenceEqual("id"u8))
            {
                message.Id = Utf8Parser.TryParse(reader.ValueSpan, out long id, out _) ? id : 0;
            }
            else if (name.SequenceEqual("channel"u8))
            {
                message._channel = batch[from..(int)reader.BytesConsumed];
            }
            else if (name.SequenceEqual("data"u8))
            {
                message.Data = batch[from..(int)reader.BytesConsumed];
            }
            else if (name.SequenceEqual("successful"u8))
            {
                message.Successful = reader.TokenType == JsonTokenType.True;
            }
        }

        message.Json = batch[start..(int)reader.BytesConsumed];
        return message;
    }

    // Half a surrogate pair is valid JSON but no valid string, and on Faye any publisher can send one.
    private static string? Text(ref Utf8JsonReader reader)
    {
        try
        {
            return reader.TokenType == JsonTokenType.String ? reader.GetString() : null;
        }
        catch (InvalidOperationException)
        {
            return null;
        }
    }

    private void ReadExt(ref Utf8JsonReader reader)
    {
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            var name = reader.ValueSpan;
            reader.Read();
            reader.Skip();
            User = name.SequenceEqual("user"u8) ? Text(ref reader) : User;
            Position = name.SequenceEqual("position"u8) ? Text(ref reader) : Position;
            Replay = name.SequenceEqual("replay"u8) ? Text(ref reader) : Replay;
            Presence = name.SequenceEqual("presence"u8) ? Text(ref reader) : Presence;
            IsRespelled |= name.SequenceEqual("heardAs"u8);
        }
    }
}
