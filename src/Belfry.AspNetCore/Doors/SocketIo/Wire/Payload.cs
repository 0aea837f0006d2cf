using System.Buffers.Binary;

namespace Belfry.SocketIo;

/// <summary>
/// The part of an event or ack that is the same for every client: its JSON array, and the attachments taken out of that. As
/// bytes, so that a message can keep it: the number of attachments, and then the array and each attachment after its length.
/// </summary>
internal readonly ref struct Payload(ReadOnlySpan<byte> encoded)
{
    private const int HeadBytes = 1 + sizeof(int);

    private readonly ReadOnlySpan<byte> _encoded = encoded;

    public int AttachmentCount => _encoded[0];

    /// <summary>The array without its closing bracket, so that a client's own arguments can follow.</summary>
    public ReadOnlySpan<byte> OpenArray => Part(0)[..^1];

    /// <param name="array">A JSON array, with nothing after its closing bracket.</param>
    public static byte[] Encode(ReadOnlySpan<byte> array)
    {
        array = QuotedValues.Apply(array);
        var encoded = default(PooledBuffer);
        encoded.Reserve(HeadBytes + array.Length);
        encoded.Advance(HeadBytes);
        var attachments = Attachments.Extract(array, ref encoded);
        encoded.Span[0] = (byte)(attachments?.Count ?? 0);
        BinaryPrimitives.WriteInt32LittleEndian(encoded.Span[1..], encoded.Length - HeadBytes);
        for (var i = 0; i < attachments?.Count; i++)
        {
            BinaryPrimitives.WriteInt32LittleEndian(encoded.Reserve(sizeof(int)), attachments[i].Length);
            encoded.Advance(sizeof(int));
            encoded.Append(attachments[i]);
        }

        return encoded.ToArrayAndRelease();
    }

    public ReadOnlySpan<byte> Attachment(int number) => Part(number + 1);

    private ReadOnlySpan<byte> Part(int index)
    {
        var rest = _encoded[1..];
        for (; index > 0; index--)
        {
            rest = rest[(sizeof(int) + BinaryPrimitives.ReadInt32LittleEndian(rest))..];
        }

        return rest.Slice(sizeof(int), BinaryPrimitives.ReadInt32LittleEndian(rest));
    }
}
