namespace Belfry.SocketIo;

/// <summary>A message as an event, encoded once for all clients.</summary>
internal static class EventFormats
{
    private const string Presence = "/meta/presence";

    /// <summary>Its <see cref="Payload"/>, or nothing if it has nothing for these clients.</summary>
    public static MessageFormat Payload { get; } = new(PayloadOf);

    /// <summary>The argument that <c>auth.ext</c> asks for, with a comma before it.</summary>
    public static MessageFormat Ext { get; } = new(ExtOf);

    /// <summary>Whole frames for <see cref="PacketWriter.Usual"/>, so that a run of messages costs each such client one copy.</summary>
    public static MessageFormat Usual { get; } = new(message =>
    {
        var frames = default(PooledBuffer);
        if (message.Encode(Payload) is { Length: > 0 } payload)
        {
            PacketWriter.Usual.Write(ref frames, PacketType.Event, null, new Payload(payload));
        }

        return frames.ToArrayAndRelease();
    });

    public static MessageFormat UsualCompressed { get; } = new(message => Frames.Compressed(message.Encode(Usual)));

    private static byte[] PayloadOf(Message message)
    {
        if (message.Data.Length == 0 && message.Bodies?.Socket?.Frame != SocketFrame.Binary)
        {
            return [];
        }

        var array = default(PooledBuffer);
        array.Append("["u8);
        if (message.Kind is MessageKind.Join or MessageKind.Leave)
        {
            AppendChange(message, ref array);
        }
        else if (!EventData.TryAppend(message.Data, ref array))
        {
            AppendUnderChannel(message, ref array);
        }

        array.CloseWith("]"u8);
        var payload = SocketIo.Payload.Encode(array.Span);
        array.Release();
        return payload;
    }

    private static void AppendUnderChannel(Message message, ref PooledBuffer array)
    {
        array.AppendMember([], message.Channel);
        if (message.Data.Length > 0)
        {
            array.Append(message.Data);
        }
        else
        {
            Attachments.AppendEmbedded(ref array, message.Bodies!.Socket!.Content);
        }
    }

    private static void AppendChange(Message change, ref PooledBuffer array)
    {
        array.AppendMember([], Presence);
        array.AppendMember("{\"type\":"u8, change.Kind == MessageKind.Join ? "join" : "leave");
        array.AppendMember("\"channel\":"u8, change.Channel);
        array.AppendMember("\"member\":"u8, change.Data);
        array.CloseWith("}"u8);
    }

    private static byte[] ExtOf(Message message)
    {
        if (message.Kind != MessageKind.Published)
        {
            return [];
        }

        var json = default(PooledBuffer);
        json.AppendMember(",{\"channel\":"u8, message.Channel);
        json.AppendMember("\"user\":"u8, message.User);
        json.AppendMember("\"position\":"u8, message.Position?.ToString());
        json.AppendMember("\"replay\":"u8, message.ReplayFor);
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease();
    }
}
