namespace Belfry.Client.Links;

/// <summary>Collects one message at a time, up to a limit, and does not keep the room that a rare large one needed.</summary>
internal sealed class ReceiveBuffer(int limit)
{
    private const int FirstSize = 8 * 1024;
    private const int KeptSize = 256 * 1024;

    private byte[] _bytes = [];
    private int _length;

    public ReadOnlyMemory<byte> Message => _bytes.AsMemory(0, _length);

    public void Reset() => (_bytes, _length) = (_bytes.Length > KeptSize ? [] : _bytes, 0);

    /// <summary>It grows with what has arrived, never with what a peer announces.</summary>
    public Memory<byte> Room(int most = int.MaxValue)
    {
        if (_length == _bytes.Length)
        {
            Array.Resize(ref _bytes, (int)Math.Min(Math.Max(FirstSize, 2L * _length), limit + 1L));
        }

        return _bytes.AsMemory(_length, Math.Min(most, _bytes.Length - _length));
    }

    public void Advance(int count)
    {
        if ((_length += count) > limit)
        {
            throw ConnectionException.Oversized(limit);
        }
    }

    public async ValueTask<ReadOnlyMemory<byte>> ReadToEndAsync(Stream stream, CancellationToken cancellationToken)
    {
        Reset();
        while (await stream.ReadAsync(Room(), cancellationToken).ConfigureAwait(false) is > 0 and var count)
        {
            Advance(count);
        }

        return Message;
    }
}
