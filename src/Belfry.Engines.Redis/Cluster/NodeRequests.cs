using System.Collections.Concurrent;
using System.Text;
using Belfry.Engines;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// Questions and answers between nodes, through each one's inbox channel. Pub/sub may lose either, so the asker repeats
/// itself, and the other node keeps its answer for a repeat instead of acting twice. A letter is a line of words (its
/// kind, its id, and for a question the asker and the question) and then its content.
/// </summary>
internal sealed partial class NodeRequests(RedisLink link, RedisKeys keys, PubSubReader pubSub, Leases leases, RedisOptions options, ILogger<NodeRequests> logger)
{
    private const string Question = "q";
    private const string Reply = "a";
    private const string Failure = "e";
    private const string Received = "r";
    private const string Pending = "p";

    private static readonly TimeSpan s_repeatEvery = TimeSpan.FromSeconds(1);

    // Once the question is known to have arrived. Every relayed poll is such a question, for as long as it is held.
    private const int RepeatPendingEveryMs = 5000;

    // An asker gives up on a node that it has not heard from for this long, so no repeat comes later than twice that.
    private static readonly TimeSpan s_patience = TimeSpan.FromSeconds(30);

    private readonly ConcurrentDictionary<string, Func<byte[], Task<byte[]>>> _answerers = new(StringComparer.Ordinal);
    private readonly ConcurrentDictionary<string, Asked> _asked = new(StringComparer.Ordinal);

    // Used only in the pub/sub reader's turn. An answer is let go once it has arrived; its id stays, for a repeat that crossed it.
    private readonly Dictionary<string, Task<byte[]>?> _answers = new(StringComparer.Ordinal);
    private readonly Queue<(string Id, long At, bool WasDone)> _answerOrder = new();
    private long _lastId;

    public Task StartAsync() => pubSub.SubscribeAsync(keys.Inbox(leases.Self), Receive);

    public void Answer(string question, Func<byte[], Task<byte[]>> answer) => _answerers[question] = answer;

    /// <summary>Sends this node a letter and waits for it: a real round trip through pub/sub and its reader.</summary>
    public async Task EchoAsync()
    {
        var (id, asked) = Begin();
        try
        {
            await SendAsync(leases.Self, Letter($"{Reply} {id}", []));
            await asked.Answer.Task.WaitAsync(options.Timeout);
        }
        catch (TimeoutException error)
        {
            throw new EngineException("Redis is not passing messages on. Try again", error);
        }
        finally
        {
            _asked.TryRemove(id, out _);
        }
    }

    public async Task<byte[]?> AskAsync(string node, string question, byte[] request, CancellationToken cancellationToken)
    {
        if (node == leases.Self)
        {
            return await _answerers[question](request);
        }

        var ((id, asked), began) = (Begin(), Environment.TickCount64);
        var letter = Letter($"{Question} {id} {leases.Self} {question}", request);
        try
        {
            await SendAsync(node, letter);
            while (!leases.IsGone(node, began))
            {
                await ((Task)asked.Answer.Task).WaitAsync(s_repeatEvery, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                if (asked.Answer.Task.IsCompleted)
                {
                    _ = TrySendAsync(node, Letter($"{Received} {id}", []));
                    return await asked.Answer.Task;
                }

                cancellationToken.ThrowIfCancellationRequested();
                if (Environment.TickCount64 - asked.HeardAt > s_patience.TotalMilliseconds)
                {
                    throw new EngineException("Another node does not answer. Try again");
                }

                if (!asked.IsPending || leases.IsRecovering || Environment.TickCount64 - asked.HeardAt >= RepeatPendingEveryMs)
                {
                    await TrySendAsync(node, letter);
                }
            }

            return null;
        }
        finally
        {
            _asked.TryRemove(id, out _);
        }
    }

    private static byte[] Letter(string words, byte[] content) => [.. Encoding.UTF8.GetBytes(words), (byte)'\n', .. content];

    private (string Id, Asked Asked) Begin()
    {
        var id = $"{leases.Self}.{Interlocked.Increment(ref _lastId)}";
        return (id, _asked[id] = new Asked());
    }

    private async Task SendAsync(string node, byte[] letter) =>
        await link.RunAsync(redis => redis.PublishAsync(keys.Inbox(node), letter, RedisLink.AtMaster));

    private async Task TrySendAsync(string node, byte[] letter) => await SendAsync(node, letter).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private ValueTask Receive(RedisChannel inbox, byte[] letter)
    {
        var end = Array.IndexOf(letter, (byte)'\n');
        var content = letter[(end + 1)..];
        switch (Encoding.UTF8.GetString(letter, 0, Math.Max(end, 0)).Split(' ', 4))
        {
            case [Question, var id, var asker, var question]:
                Consider(id, asker, question, content);
                break;
            case [Reply, var id]:
                _asked.GetValueOrDefault(id)?.Answer.TrySetResult(content);
                break;
            case [Failure, var id]:
                _asked.GetValueOrDefault(id)?.Answer.TrySetException(new EngineException(Encoding.UTF8.GetString(content)));
                break;
            case [Pending, var id]:
                _asked.GetValueOrDefault(id)?.NotePending();
                break;
            case [Received, var id] when _answers.ContainsKey(id):
                _answers[id] = null;
                break;
        }

        ForgetOldAnswers();
        return default;
    }

    private void Consider(string id, string asker, string question, byte[] request)
    {
        if (_answers.TryGetValue(id, out var known))
        {
            _ = known is null ? null : TrySendAsync(asker, known.IsCompleted ? known.Result : Letter($"{Pending} {id}", []));
        }
        else if (_answerers.TryGetValue(question, out var answer))
        {
            // A node that is still starting may not know the question yet. It will when that is repeated.
            _answers[id] = Task.Run(() => AnswerAsync(id, asker, () => answer(request)));
            _answerOrder.Enqueue((id, Environment.TickCount64, WasDone: false));
        }
    }

    private async Task<byte[]> AnswerAsync(string id, string asker, Func<Task<byte[]>> answer)
    {
        byte[] letter;
        try
        {
            letter = Letter($"{Reply} {id}", await answer());
        }
        catch (Exception error)
        {
            letter = Letter($"{Failure} {id}", Encoding.UTF8.GetBytes(error is EngineException ? error.Message : "Another node failed"));
            if (error is not EngineException)
            {
                LogFailed(error);
            }
        }

        await TrySendAsync(asker, letter);
        return letter;
    }

    private void ForgetOldAnswers()
    {
        var now = Environment.TickCount64;
        while (_answerOrder.TryPeek(out var oldest) && now - oldest.At > 2 * s_patience.TotalMilliseconds)
        {
            // One that has not been received gets a round more, and a poll that is still held as many as it takes.
            var answer = _answers[_answerOrder.Dequeue().Id];
            if (answer is null || oldest.WasDone)
            {
                _answers.Remove(oldest.Id);
            }
            else
            {
                _answerOrder.Enqueue((oldest.Id, now, answer.IsCompleted));
            }
        }
    }

    [LoggerMessage(LogLevel.Error, "Answering another node failed.")]
    private partial void LogFailed(Exception error);

    private sealed class Asked
    {
        public TaskCompletionSource<byte[]> Answer { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public long HeardAt { get; private set; } = Environment.TickCount64;

        public bool IsPending { get; private set; }

        public void NotePending() => (HeardAt, IsPending) = (Environment.TickCount64, true);
    }
}
