using System.Globalization;
using System.Text;

namespace Belfry.SocketIo;

/// <summary>The numbers of a <see cref="SentLog"/>, which go to another node with its messages.</summary>
internal sealed record SentNumbers(long Last, long Confirmed, long LostThrough, int ToResend);

/// <summary>
/// What a recoverable session was sent and may not have got. Events are numbered, and each ends with an offset that holds its
/// number. They are kept until the client answers a later ping. An event keeps its number when it is sent again, so a connect
/// that arrives late, with an old offset, cannot make a later offset mean something else. Lock it to use it.
/// </summary>
/// <param name="publicId">The session's. Part of it is in each offset, because a client keeps its offset after a failed recovery.</param>
/// <param name="limits">What is kept stays within the queue limit.</param>
internal sealed class SentLog(string publicId, LimitOptions limits)
{
    public const int LongestArgument = 32;

    private readonly string _tag = publicId[^8..] + "-";

    // The first has the numbers up to _last, and the second those after it.
    private Queue<Message>? _kept;
    private Queue<Message>? _toResend;
    private long _bytes;
    private long _last;
    private long _pinged;
    private long _confirmed;
    private long _lostThrough;
    private bool _hasSkipped;

    /// <summary>Whether so much is kept that the next ping should not be waited for.</summary>
    public bool WantsPing => _bytes > limits.StepBytes;

    public IEnumerable<Message> ToResend => _toResend ?? [];

    private long FirstKept => _last - (_kept?.Count ?? 0) + 1;

    /// <summary>Keeps the message, and gives its offset as a further argument, with the comma before it.</summary>
    public ReadOnlySpan<byte> Add(Message message, Span<byte> room)
    {
        CountSkip();
        (_kept ??= []).Enqueue(message);
        (_last, _bytes) = (_last + 1, _bytes + message.Size);
        while (_bytes > limits.MaxQueueBytes)
        {
            _lostThrough = Math.Max(_lostThrough, FirstKept);
            DropThrough(FirstKept);
        }

        ",\""u8.CopyTo(room);
        var length = 2 + Encoding.ASCII.GetBytes(_tag, room[2..]);
        _last.TryFormat(room[length..], out var digits, provider: CultureInfo.InvariantCulture);
        room[length + digits] = (byte)'"';
        return room[..(length + digits + 1)];
    }

    /// <summary>The queue has discarded something, so only a client that gets a later event can recover. It needs no lock.</summary>
    public void NoteSkip() => Volatile.Write(ref _hasSkipped, true);

    public void OnPing() => _pinged = _last;

    public void OnPong()
    {
        _confirmed = Math.Max(_confirmed, _pinged);
        DropThrough(_confirmed);
    }

    /// <summary>The next event to send again, if there is one. <see cref="Add"/> then gives it the number that it had.</summary>
    public Message? TakeToResend()
    {
        if (_toResend?.TryDequeue(out var message) != true)
        {
            _toResend = null;
            return null;
        }

        _bytes -= message!.Size;
        return message;
    }

    /// <summary>Has all that follows the offset sent again. False if some of that is gone.</summary>
    public bool TryRewind(string? offset)
    {
        CountSkip();
        _last += _toResend?.Count ?? 0;
        (_kept, _toResend) = (new(All()), null);
        var reached = Math.Max(NumberIn(offset), _confirmed);
        if (reached < _lostThrough)
        {
            return false;
        }

        DropThrough(reached);
        (_kept, _toResend, _last, _pinged, _confirmed) = (null, _kept, reached, 0, reached);
        return true;
    }

    public (SentNumbers Numbers, Message[] Kept) Save()
    {
        CountSkip();
        return (new(_last, _confirmed, _lostThrough, _toResend?.Count ?? 0), All());
    }

    public void Restore(SentNumbers numbers, Message[] kept)
    {
        (_last, _confirmed, _lostThrough, var toResend) = numbers;
        (_kept, _toResend, _bytes) = (new(kept[..^toResend]), new(kept[^toResend..]), kept.Sum(message => (long)message.Size));
    }

    private Message[] All() => [.. _kept ?? [], .. ToResend];

    private void CountSkip()
    {
        if (_hasSkipped && Interlocked.Exchange(ref _hasSkipped, false))
        {
            _lostThrough = _last + (_toResend?.Count ?? 0) + 1;
        }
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
