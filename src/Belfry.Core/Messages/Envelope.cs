using Belfry.Buffers;

namespace Belfry.Messages;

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
        json.Append("{\"channel\":"u8);
        json.AppendString(message.Channel);
        json.Append(",\"data\":"u8);
        json.Append(message.Data);
        json.Append(","u8);
        if (message.Extras is { } extras)
        {
            json.Append(extras.Fields);
            if (extras.Ext.Length > 0)
            {
                json.Append("\"ext\":{"u8);
                json.Append(extras.Ext);
                json.CloseWith("},"u8);
            }
        }

        json.CloseWith("}"u8);
    }
}
