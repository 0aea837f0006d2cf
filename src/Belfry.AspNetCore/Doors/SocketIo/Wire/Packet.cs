using System.Buffers.Text;
using System.Text;
using System.Text.Json;

namespace Belfry.SocketIo;

/// <summary>The digit that a Socket.IO packet begins with.</summary>
internal enum PacketType : byte
{
    Connect,
    Disconnect,
    Event,
    Ack,
    ConnectError,
    BinaryEvent,
    BinaryAck,
}

/// <summary>What a client has sent in one Engine.IO message: <c>TYPE[ATTACHMENTS-][/namespace,][ACKID][JSON]</c>.</summary>
/// <param name="Type">Never one of the binary types, which only say that attachments follow.</param>
/// <param name="Namespace">Its name. A 2.x client's connect may have a query after it.</param>
/// <param name="Id">The ack that an event asks for, or that an ack gives.</param>
/// <param name="Json">The <c>auth</c> of a connect, or the array of an event or ack. It has been checked.</param>
internal readonly record struct Packet(PacketType Type, string Namespace, long? Id, byte[] Json)
{
    public const string MainNamespace = "/";

    /// <summary>An event's name. A number is given as its text.</summary>
    public string Name { get; init; } = "";

    /// <summary>How many attachments are still to come.</summary>
    public int AttachmentCount { get; init; }

    /// <summary>How deep the deepest of its arguments nests.</summary>
    public int Depth { get; init; }

    /// <summary>An event's arguments, without its name, as a JSON array.</summary>
    public byte[] Arguments
    {
        get
        {
            var reader = JsonText.Reader(Json);
            reader.Read();
            reader.Read();
            reader.Read();
            return [(byte)'[', .. Json.AsSpan((int)reader.TokenStartIndex)];
        }
    }

    /// <returns>Null, or what is wrong with it.</returns>
    public static string? Parse(ReadOnlySpan<byte> text, out Packet packet)
    {
        packet = default;
        if (text is not [>= (byte)'0' and <= (byte)'6' and not (byte)'4' and var digit, .. var rest])
        {
            return "The packet has an unknown type";
        }

        var (type, attachments) = ((PacketType)(digit - '0'), 0L);
        if (type is PacketType.BinaryEvent or PacketType.BinaryAck)
        {
            if (TakeNumber(ref rest) is not (>= 1 and <= Attachments.Most and { } count) || rest is not [(byte)'-', ..])
            {
                return $"A binary packet must say how many attachments it has, from 1 to {Attachments.Most}";
            }

            (type, attachments) = (type == PacketType.BinaryEvent ? PacketType.Event : PacketType.Ack, count);
            rest = rest[1..];
        }

        var space = TakeNamespace(ref rest);
        var id = TakeNumber(ref rest);
        var depth = rest.IsEmpty ? 0 : JsonText.DepthOf(rest);
        if (depth is null)
        {
            return "The packet's JSON is not valid";
        }

        var json = rest.Trim(" \t\r\n"u8);
        var name = type == PacketType.Event && json is [(byte)'[', ..] ? NameIn(json) : null;
        packet = new Packet(type, space, id, json.ToArray()) { Name = name ?? "", AttachmentCount = (int)attachments, Depth = depth.Value - 1 };
        return type switch
        {
            PacketType.Connect when json is not ([] or [(byte)'{', ..]) => "A connect's auth must be an object",
            PacketType.Disconnect when !json.IsEmpty => "A disconnect has no data",
            PacketType.Event when name is null => "An event must be an array that begins with a string or a number",
            PacketType.Ack when id is null || json is not [(byte)'[', ..] => "An ack must have an id and an array",
            _ => null,
        };
    }

    /// <summary>The JSON of an event's first two arguments, where it has them.</summary>
    /// <returns>How many arguments it has.</returns>
    public int ReadArguments(out ReadOnlySpan<byte> first, out ReadOnlySpan<byte> second)
    {
        first = second = [];
        var count = 0;
        var reader = JsonText.Reader(Json);
        reader.Read();
        reader.Read();
        for (; reader.Read() && reader.TokenType != JsonTokenType.EndArray; count++)
        {
            var start = (int)reader.TokenStartIndex;
            reader.Skip();
            var value = Json.AsSpan(start..(int)reader.BytesConsumed);
            first = count == 0 ? value : first;
            second = count == 1 ? value : second;
        }

        return count;
    }

    private static long? TakeNumber(ref ReadOnlySpan<byte> text)
    {
        if (text is not [>= (byte)'0' and <= (byte)'9', ..] || !Utf8Parser.TryParse(text, out long number, out var digits))
        {
            return null;
        }

        text = text[digits..];
        return number;
    }

    private static string TakeNamespace(ref ReadOnlySpan<byte> text)
    {
        if (text is not [(byte)'/', ..])
        {
            return MainNamespace;
        }

        var comma = text.IndexOf((byte)',');
        var name = Encoding.UTF8.GetString(comma < 0 ? text : text[..comma]);
        text = comma < 0 ? [] : text[(comma + 1)..];
        return name;
    }

    private static string? NameIn(ReadOnlySpan<byte> array)
    {
        var reader = JsonText.Reader(array);
        reader.Read();
        reader.Read();
        return reader.TokenType == JsonTokenType.Number ? Encoding.UTF8.GetString(reader.ValueSpan) : JsonText.StringOf(ref reader);
    }
}
