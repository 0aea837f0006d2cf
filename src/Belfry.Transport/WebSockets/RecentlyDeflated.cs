namespace Belfry.Transport.WebSockets;

/// <summary>
/// The last few messages that a writer compressed. A fan-out writes the same ones for one socket after another: several
/// each if a burst is more than one send, and different ones by turns if the sockets' subscriptions differ. Not thread-safe.
/// </summary>
internal sealed class RecentlyDeflated
{
    private const int MostMessages = 16;
    private const int MostBytes = 1024 * 1024;

    /// <summary>The one that was used last comes last.</summary>
    private readonly List<(byte[] Plain, byte[] Compressed)> _kept = [];
    private int _bytes;

    public byte[] Deflate(ReadOnlySpan<byte> message)
    {
        for (var i = _kept.Count - 1; i >= 0; i--)
        {
            var known = _kept[i];
            if (message.SequenceEqual(known.Plain))
            {
                _kept.RemoveAt(i);
                _kept.Add(known);
                return known.Compressed;
            }
        }

        _bytes += message.Length;
        while (_kept.Count == MostMessages || (_kept.Count > 0 && _bytes > MostBytes))
        {
            _bytes -= _kept[0].Plain.Length;
            _kept.RemoveAt(0);
        }

        _kept.Add((message.ToArray(), PerMessageDeflate.Deflate(message)));
        return _kept[^1].Compressed;
    }
}
