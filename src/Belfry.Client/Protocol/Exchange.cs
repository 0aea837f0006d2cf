using System.Runtime.InteropServices;
using System.Text.Json;
using Belfry.Client.Links;
using Belfry.Client.Subscriptions;

namespace Belfry.Client.Protocol;

/// <summary>The traffic on one link: numbers the requests, matches the replies to them, and hands deliveries to the router.</summary>
internal sealed class Exchange : IDisposable
{
    private static readonly TimeSpan s_sweepPeriod = TimeSpan.FromSeconds(1);

    private readonly Lock _gate;
    private readonly BelfryClientOptions _options;
    private readonly Router _router;
    private readonly ExtensionChain? _extensions;
    private readonly ITimer _sweep;
    private readonly Dictionary<long, Request> _unanswered = [];
    private readonly List<Incoming> _received = [];
    private readonly CancellationTokenSource _stop = new();
    private readonly TaskCompletionSource<ConnectionException> _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private AnsweredCallers? _answered;
    private long _lastId;

    public Exchange(ILink link, Lock gate, BelfryClientOptions options, Router router, int mostPerBatch)
    {
        (Link, _gate, _options, _router) = (link, gate, options, router);
        _extensions = options.Extensions.Count == 0 ? null : new(options, Dispatch, _stop.Token);
        Writer = new(link, gate, options.TimeProvider, _extensions, mostPerBatch);
        _sweep = options.TimeProvider.CreateTimer(_ => Sweep(), null, s_sweepPeriod, s_sweepPeriod);
        _ = WriteAsync();
        _ = ReadAsync();
    }

    public ILink Link { get; }

    public RequestWriter Writer { get; }

    /// <summary>The callers that the frame being handled has answered. Used under the lock, from a reply's handler.</summary>
    public AnsweredCallers Answered => _answered ??= new(Writer);

    /// <summary>Null until the handshake is answered.</summary>
    public string? ClientId { get; set; }

    /// <summary>Gives the cause. No reply or delivery is handled after it.</summary>
    public Task<ConnectionException> Ended => _ended.Task;

    public CancellationToken Stopping => _stop.Token;

    /// <summary>How long the server says that it may hold a connect.</summary>
    public TimeSpan HoldTime { get; set; } = TimeSpan.FromSeconds(60);

    /// <summary>Called under the lock.</summary>
    public void Send(Request request)
    {
        (request.Id, request.SentAt) = (++_lastId, null);
        if (!Ended.IsCompleted)
        {
            _unanswered.Add(request.Id, request);
            Writer.Add(request);
        }
    }

    /// <summary>Stops waiting for its reply, and does not send it if that can still be helped. Called under the lock.</summary>
    public void Forget(Request request)
    {
        _unanswered.Remove(request.Id);
        request.Id = 0;
        Writer.WakeIfDue();
    }

    public void End(ConnectionException cause)
    {
        lock (_gate)
        {
            _ended.TrySetResult(cause);
            _unanswered.Clear();
            Writer.Stop();
        }
    }

    public void Dispose()
    {
        End(new ConnectionException("The connection was closed"));
        _sweep.Dispose();
        _stop.Cancel();
        Link.Dispose();
    }

    private static void Queue(AnsweredCallers? callers) => _ = callers is not null && ThreadPool.UnsafeQueueUserWorkItem(callers, preferLocal: false);

    private async Task WriteAsync()
    {
        try
        {
            await Writer.RunAsync().ConfigureAwait(false);
        }
        catch (Exception error)
        {
            // The reader may be about to find a close code, which says more than a failed send.
            await ((Task)Ended.WaitAsync(s_sweepPeriod)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            End(ConnectionException.From(error));
        }
    }

    private async Task ReadAsync()
    {
        AnsweredCallers? answered = null;
        try
        {
            while (!Ended.IsCompleted)
            {
                var batch = await new Meanwhile<ReadOnlyMemory<byte>>(Link.ReceiveAsync(), Interlocked.Exchange(ref answered, null));
                answered = Dispatch(_extensions is null ? batch : await _extensions.IncomingAsync(batch).ConfigureAwait(false), _received);
            }
        }
        catch (Exception error)
        {
            End(error is JsonException
                ? new("The server's answer is not Bayeux JSON. Is the URL that of its mount?", error)
                : ConnectionException.From(error));
        }

        Queue(answered);
    }

    private void Dispatch(ReadOnlyMemory<byte> batch) => Queue(Dispatch(batch, []));

    private AnsweredCallers? Dispatch(ReadOnlyMemory<byte> batch, List<Incoming> messages)
    {
        Incoming.ReadAll(batch, messages);
        lock (_gate)
        {
            try
            {
                foreach (ref readonly var message in CollectionsMarshal.AsSpan(messages))
                {
                    Handle(message);
                }
            }
            catch
            {
                Queue(Interlocked.Exchange(ref _answered, null));
                throw;
            }

            messages.Clear();
            Writer.WakeIfDue();
            return Interlocked.Exchange(ref _answered, null);
        }
    }

    private void Handle(in Incoming message)
    {
        if (message.Successful is null && !message.Data.IsEmpty && !Ended.IsCompleted)
        {
            _router.Route(message);
        }
        else if (message.Successful is not null && _unanswered.Remove(message.Id, out var request))
        {
            request.Id = 0;
            request.OnReply(message);
        }
    }

    private void Sweep()
    {
        lock (_gate)
        {
            foreach (var request in _unanswered.Values.Where(IsOverdue).ToList())
            {
                Forget(request);
                if (!request.OnTimeout())
                {
                    End(new ConnectionException("The server stopped answering"));
                }
            }
        }
    }

    private bool IsOverdue(Request request) => request.SentAt is { } sent && _options.TimeProvider.GetElapsedTime(sent)
        > (request.Kind == RequestKind.Connect ? HoldTime + _options.ConnectTimeout : _options.ReplyTimeout);
}
