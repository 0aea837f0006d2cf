using System.Buffers.Binary;

namespace Belfry.Transport.WebSockets;

/// <summary>
/// Pings that are set at intervals in heavy output. Their pongs show a client reading its way through a backlog, also
/// where that lies in a proxy or in its own kernel. A mutable struct, for one writing and one reading thread.
/// </summary>
internal struct NumberedPings
{
    private const int BytesBetween = 256 * 1024;

    private int _bytesSince;
    private volatile uint _written;
    private volatile uint _answered;

    public readonly bool AreUnanswered => _answered != _written;

    /// <summary>Counts what the writer holds, and adds a ping if one is due.</summary>
    public void WriteIfDue(FrameWriter writer)
    {
        if ((_bytesSince += writer.Written.Length) < BytesBetween)
        {
            return;
        }

        _bytesSince = 0;
        Span<byte> number = stackalloc byte[sizeof(uint)];
        BinaryPrimitives.WriteUInt32BigEndian(number, ++_written);
        writer.Write(Opcode.Ping, number);
    }

    /// <summary>Whether a pong shows that the client has got further. None counts twice, so none can put a close off for ever.</summary>
    public bool TakeAnswer(ReadOnlySpan<byte> pong)
    {
        var number = pong.Length == sizeof(uint) ? BinaryPrimitives.ReadUInt32BigEndian(pong) : 0;
        if (number <= _answered || number > _written)
        {
            return false;
        }

        _answered = number;
        return true;
    }
}
