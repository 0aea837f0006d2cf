using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Threading.Channels;
using Belfry.Engines;

namespace Belfry.Webhooks;

/// <summary>
/// One outbox in the engine's records: <c>state</c>, an <c>event {number}</c> for each that waits, and a
/// <c>seat {channel}\n{user}</c> for each member that would be owed a leave after a crash. Changes are noted at once and
/// written behind, all that have gathered in one atomic put, so what is stored is always the outbox as it was at some instant.
/// </summary>
internal sealed partial class OutboxStore(IRecordStore records, string name, TimeProvider time, ILogger logger)
{
    private const string StateKey = "state", EventPrefix = "event ", MemberPrefix = "seat ";

    private static readonly TimeSpan s_retryAfter = TimeSpan.FromSeconds(1);

    private readonly string _set = "webhooks/" + name;
    private readonly Lock _gate = new();
    private readonly Channel<bool> _changed = Channel.CreateBounded<bool>(1);

    // Unwritten changes. They are taken out only once written, so a failed write needs no undoing.
    private readonly Dictionary<long, byte[]> _events = [];
    private readonly Dictionary<string, Member?> _memberships = new(StringComparer.Ordinal);
    private OutboxState _state = new(0, 0, null);

    // Only the flush whose turn it is uses these three.
    private readonly Queue<long> _writtenEvents = new();
    private OutboxState? _writtenState;
    private bool _failing;
    private Task _lastFlush = Task.CompletedTask;

    /// <exception cref="InvalidDataException">It was written by a later version.</exception>
    public async Task<StoredOutbox> LoadAsync()
    {
        var all = await records.ListAsync(_set);
        _writtenState = all.FirstOrDefault(record => record.Key == StateKey).Value is { } json ? JsonSerializer.Deserialize<OutboxState>(json) : null;
        var stored = new StoredOutbox(_state = _writtenState ?? _state, [], []);
        if (_state.Version != OutboxState.CurrentVersion)
        {
            throw new InvalidDataException("The stored webhook outbox was written by a later version of Belfry.");
        }

        foreach (var (key, value) in all)
        {
            if (key.StartsWith(MemberPrefix, StringComparison.Ordinal))
            {
                stored.Members.Add((key[MemberPrefix.Length..key.IndexOf('\n')], new Member(Encoding.UTF8.GetBytes(value))));
            }
            else if (key.StartsWith(EventPrefix, StringComparison.Ordinal))
            {
                var number = long.Parse(key.AsSpan(EventPrefix.Length), CultureInfo.InvariantCulture);
                _writtenEvents.Enqueue(number);
                stored.Events.AddRange(number < _state.First ? [] : [Encoding.UTF8.GetBytes(value)]);
            }
        }

        return stored;
    }

    public async Task DeleteAsync() => await records.RemoveAsync(_set, [.. (await records.ListAsync(_set)).Select(record => record.Key)]);

    public void NoteEvent(long number, byte[] json)
    {
        lock (_gate)
        {
            _events.Add(number, json);
        }

        _changed.Writer.TryWrite(true);
    }

    /// <summary>Events before its first are forgotten.</summary>
    public void NoteState(OutboxState state)
    {
        lock (_gate)
        {
            for (var number = _state.First; number < state.First; number++)
            {
                _events.Remove(number);
            }

            _state = state;
        }

        _changed.Writer.TryWrite(true);
    }

    public void NoteMember(string channel, Member member, bool isPresent)
    {
        lock (_gate)
        {
            // The user is spelled as a segment, which is plain ASCII whatever the id holds.
            _memberships[$"{MemberPrefix}{channel}\n{ChannelName.SegmentFor(member.User)}"] = isPresent ? member : null;
        }

        _changed.Writer.TryWrite(true);
    }

    /// <summary>Writes changes as they come, until cancelled.</summary>
    public async Task RunAsync(CancellationToken cancellationToken)
    {
        while (await _changed.Reader.ReadAsync(cancellationToken))
        {
            while (!await FlushAsync())
            {
                await Task.Delay(s_retryAfter, time, cancellationToken);
            }
        }
    }

    /// <summary>Writes all that has been noted so far. False if the engine cannot just now.</summary>
    public async Task<bool> FlushAsync()
    {
        var turn = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        await Interlocked.Exchange(ref _lastFlush, turn.Task);
        try
        {
            await WriteAsync();
            _failing = false;
            return true;
        }
        catch (EngineException error)
        {
            if (!_failing)
            {
                LogCannotStore(error.Message);
            }

            _failing = true;
            return false;
        }
        finally
        {
            turn.SetResult();
        }
    }

    private static string KeyOf(long number) => EventPrefix + number.ToString("D19", CultureInfo.InvariantCulture);

    private static KeyValuePair<string, string> Record(string key, byte[] json) => new(key, Encoding.UTF8.GetString(json));

    private async Task WriteAsync()
    {
        OutboxState state;
        KeyValuePair<long, byte[]>[] events;
        KeyValuePair<string, Member?>[] memberships;
        lock (_gate)
        {
            (state, events, memberships) = (_state, [.. _events], [.. _memberships]);
        }

        Array.Sort(events, (one, other) => one.Key.CompareTo(other.Key));
        List<KeyValuePair<string, string>> puts =
        [
            .. events.Select(next => Record(KeyOf(next.Key), next.Value)),
            .. memberships.Where(membership => membership.Value is not null).Select(membership => Record(membership.Key, membership.Value!.Json)),
        ];
        if (puts.Count > 0 || state != _writtenState)
        {
            await records.PutAsync(_set, [.. puts, Record(StateKey, JsonSerializer.SerializeToUtf8Bytes(state))]);
            _writtenState = state;
            Array.ForEach(events, next => _writtenEvents.Enqueue(next.Key));
            lock (_gate)
            {
                Array.ForEach(events, next => _events.Remove(next.Key));
            }
        }

        // Removed last: a crash just here leaves events that the state disowns, or a membership whose leave is told twice.
        var spent = _writtenEvents.TakeWhile(number => number < state.First).ToList();
        var ended = memberships.Where(membership => membership.Value is null).Select(membership => membership.Key);
        if (spent.Select(KeyOf).Concat(ended).ToList() is [_, ..] keys)
        {
            await records.RemoveAsync(_set, keys);
            spent.ForEach(_ => _writtenEvents.Dequeue());
        }

        lock (_gate)
        {
            foreach (var (key, _) in memberships.Where(membership => _memberships[membership.Key] == membership.Value))
            {
                _memberships.Remove(key);
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "Webhook events cannot be stored, so a restart would lose them. They are still being sent. {Reason}")]
    private partial void LogCannotStore(string reason);
}
