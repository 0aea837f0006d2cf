namespace Belfry;

/// <summary>A message as one JSON object, <c>{"channel":…,"data":…,"ext":…}</c>: what Bayeux clients and hooks see.</summary>
internal static class Envelope
{
    public static byte[] Of(Message message)
    {
        var json = default(PooledBuffer);
        Write(message, ref json);
        return json.ToArrayAndRelease();
    }

    public static void Write(Message message, ref PooledBuffer json)
    {
        json.Append("{"u8);
        json.AppendMember("\"channel\":"u8, message.Channel);
        json.AppendMember("\"data\":"u8, message.Data);
        json.Append(message.Extras?.Fields);

        var withoutExt = json.Length;
        json.Append("\"ext\":{"u8);
        json.Append(message.Extras?.Ext);
        json.AppendMember("\"user\":"u8, message.User);
        json.AppendMember("\"position\":"u8, message.Position?.ToString());
        json.AppendMember("\"replay\":"u8, message.ReplayFor);
        json.AppendMember("\"presence\":"u8, message.Kind switch { MessageKind.Join => "join", MessageKind.Leave => "leave", _ => null });
        if (json.Span[^1] == ',')
        {
            json.CloseWith("},"u8);
        }
        else
        {
            json.Truncate(withoutExt);
        }

        json.CloseWith("}"u8);
    }
}
