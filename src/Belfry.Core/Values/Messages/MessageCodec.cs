using System.Buffers.Binary;
using System.Text;
using System.Text.Json;

namespace Belfry;

/// <summary>
/// The stored form of a message, without its position: a version byte, then parts, each a tag byte, a little-endian
/// 32-bit length and that many bytes. Absent parts are left out and unknown tags are skipped, so adding a part needs no
/// new version.
/// </summary>
internal static class MessageCodec
{
    private const byte Version = 1;

    private enum Tag : byte
    {
        Channel = 1,
        Data = 2,
        Ext = 3,
        Fields = 4,
        User = 5,
        Kind = 6,
        IsText = 7,
        Bodies = 8,
        Audience = 9,
        StoredAt = 10,
    }

    /// <param name="message">The message.</param>
    /// <param name="storedAt">Its <see cref="Message.StoredAt"/>, from an engine that has no other place for that.</param>
    public static byte[] Encode(Message message, long storedAt = 0)
    {
        var bytes = default(PooledBuffer);
        bytes.Append([Version]);
        Put(ref bytes, Tag.Channel, Encoding.UTF8.GetBytes(message.Channel));
        Put(ref bytes, Tag.Data, message.Data);
        Put(ref bytes, Tag.Ext, message.Extras?.Ext);
        Put(ref bytes, Tag.Fields, message.Extras?.Fields);
        Put(ref bytes, Tag.User, Encoding.UTF8.GetBytes(message.User ?? ""));
        Put(ref bytes, Tag.Kind, message.Kind == MessageKind.Published ? [] : [(byte)message.Kind]);
        Put(ref bytes, Tag.IsText, message.IsText ? [1] : []);
        Put(ref bytes, Tag.Bodies, message.Bodies is null ? [] : JsonSerializer.SerializeToUtf8Bytes(message.Bodies));
        Put(ref bytes, Tag.Audience, message.Audience is null ? [] : JsonSerializer.SerializeToUtf8Bytes(message.Audience));
        Span<byte> time = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64LittleEndian(time, storedAt);
        Put(ref bytes, Tag.StoredAt, storedAt == 0 ? [] : time);
        return bytes.ToArrayAndRelease();
    }

    /// <exception cref="InvalidDataException">The bytes are damaged, or from a later version.</exception>
    public static Message Decode(ReadOnlySpan<byte> bytes)
    {
        if (bytes is not [Version, .. var parts] || Get(parts, Tag.Channel) is not [(byte)'/', ..] channel)
        {
            throw new InvalidDataException("A stored message is damaged, or was written by a later version of Belfry.");
        }

        var extras = new Extras(Get(parts, Tag.Ext).ToArray(), Get(parts, Tag.Fields).ToArray());
        return new Message(Encoding.UTF8.GetString(channel), Get(parts, Tag.Data).ToArray(), extras.Size > 0 ? extras : null, Get<Bodies>(parts, Tag.Bodies))
        {
            User = Get(parts, Tag.User) is { IsEmpty: false } user ? Encoding.UTF8.GetString(user) : null,
            Kind = Get(parts, Tag.Kind) is [var kind] ? (MessageKind)kind : MessageKind.Published,
            IsText = !Get(parts, Tag.IsText).IsEmpty,
            Audience = Get<MessageAudience>(parts, Tag.Audience),
            StoredAt = BinaryPrimitives.TryReadInt64LittleEndian(Get(parts, Tag.StoredAt), out var storedAt) ? storedAt : 0,
        };
    }

    private static void Put(ref PooledBuffer bytes, Tag tag, scoped ReadOnlySpan<byte> part)
    {
        if (!part.IsEmpty)
        {
            bytes.Append([(byte)tag]);
            BinaryPrimitives.WriteInt32LittleEndian(bytes.Reserve(4), part.Length);
            bytes.Advance(4);
            bytes.Append(part);
        }
    }

    private static T? Get<T>(ReadOnlySpan<byte> parts, Tag tag)
        where T : class => Get(parts, tag) is { IsEmpty: false } json ? JsonSerializer.Deserialize<T>(json) : null;

    private static ReadOnlySpan<byte> Get(ReadOnlySpan<byte> parts, Tag tag)
    {
        while (!parts.IsEmpty)
        {
            if (!BinaryPrimitives.TryReadInt32LittleEndian(parts[1..], out var length) || (uint)length > parts.Length - 5)
            {
                throw new InvalidDataException("A stored message is cut short.");
            }

            if (parts[0] == (byte)tag)
            {
                return parts.Slice(5, length);
            }

            parts = parts[(5 + length)..];
        }

        return [];
    }
}
