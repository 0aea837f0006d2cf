using System.Globalization;
using System.Text;

namespace Belfry.SocketIo;

/// <summary>The numbers of a <see cref="SentLog"/>, which go to another node with its messages.</summary>
internal sealed record SentNumbers(long Last, long Confirmed, long LostThrough);

/// <summary>
/// What a recoverable session was sent and may not have got. Events are numbered, and each ends with an offset that holds its
/// number. They are kept until the client answers a later ping. Lock it to use it.
/// </summary>
/// <param name="publicId">The session's. Part of it is in each offset, because a client keeps its offset after a failed recovery.</param>
/// <param name="limits">What is kept stays within the queue limit.</param>
internal sealed class SentLog(string publicId, LimitOptions limits)
{
    public const int LongestArgument = 32;

    private readonly string _tag = publicId[^8..] + "-";
    private Queue<Message>? _kept;
    private long _bytes;
    private long _last;
    private long _pinged;
    private long _confirmed;
    private long _lostThrough;

    /// <summary>Whether so much is kept that the next ping should not be waited for.</summary>
    public bool WantsPing => _bytes > limits.StepBytes;

    private long FirstKept => _last - (_kept?.Count ?? 0) + 1;

    /// <summary>Keeps the message, and gives its offset as a further argument, with the comma before it.</summary>
    public ReadOnlySpan<byte> Add(Message message, Span<byte> room)
    {
        (_kept ??= []).Enqueue(message);
        (_last, _bytes) = (_last + 1, _bytes + message.Size);
        while (_bytes > limits.MaxQueueBytes)
        {
            _lostThrough = FirstKept;
            DropThrough(_lostThrough);
        }

        ",\""u8.CopyTo(room);
        var length = 2 + Encoding.ASCII.GetBytes(_tag, room[2..]);
        _last.TryFormat(room[length..], out var digits, provider: CultureInfo.InvariantCulture);
        room[length + digits] = (byte)'"';
        return room[..(length + digits + 1)];
    }

    public void OnPing() => _pinged = _last;

    public void OnPong()
    {
        _confirmed = Math.Max(_confirmed, _pinged);
        DropThrough(_confirmed);
    }

    /// <summary>Takes out all that follows the offset, to be sent again under new numbers. Null if some of that is gone.</summary>
    public Message[]? TakeAfter(string? offset)
    {
        var reached = Math.Max(NumberIn(offset), _confirmed);
        if (reached < _lostThrough)
        {
            return null;
        }

        DropThrough(reached);
        Message[] missed = [.. _kept ?? []];
        (_kept, _bytes, _pinged, _confirmed) = (null, 0, 0, reached);
        return missed;
    }

    public (SentNumbers Numbers, Message[] Kept) Save() => (new(_last, _confirmed, _lostThrough), [.. _kept ?? []]);

    public void Restore(SentNumbers numbers, Message[] kept)
    {
        (_last, _confirmed, _lostThrough) = numbers;
        (_kept, _bytes) = (new(kept), kept.Sum(message => (long)message.Size));
    }

    private long NumberIn(string? offset) =>
        offset?.StartsWith(_tag, StringComparison.Ordinal) == true
        && long.TryParse(offset.AsSpan(_tag.Length), NumberStyles.None, CultureInfo.InvariantCulture, out var number) && number <= _last
            ? number
            : 0;

    private void DropThrough(long number)
    {
        while (FirstKept <= number && _kept?.TryDequeue(out var dropped) == true)
        {
            _bytes -= dropped.Size;
        }

        _kept = _kept?.Count > 0 ? _kept : null;
    }
}
