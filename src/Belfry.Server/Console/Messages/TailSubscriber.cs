using System.Text.Json;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Sessions;

namespace Belfry.Server.WebConsole;

/// <summary>
/// A subscriber for a person to read: a few batches a second, each with the newest messages and the number left out. It
/// empties its mailbox at once, so no flood and no stalled browser makes it a slow client. As the server's own session it
/// is no member of a channel, and is not counted or listed as a connection.
/// </summary>
internal sealed class TailSubscriber(BrokerApi broker, StreamedResponse response, TimeProvider time) : ISessionHandler, IResponseSource
{
    private const int MostInBatch = 50;

    private static readonly TimeSpan s_batchEvery = TimeSpan.FromMilliseconds(200);

    // Taken before the session's lock.
    private readonly Lock _batchGate = new();
    private readonly Queue<Message> _newest = new();
    private long _skipped;
    private bool _isDue;

    public Session Session => field ??= broker.CreateSession(this, Caller.Server);

    public string Door => "console";

    public bool SuitsLoops => false;

    public void OnOpen(Lane lane) => Session.AdoptLane(lane);

    public void OnClosed() => Session.Close(SessionEnd.Left);

    public bool WritePending(ref PooledBuffer body)
    {
        Message[] batch;
        long skipped;
        lock (_batchGate)
        {
            if (!_isDue)
            {
                return false;
            }

            (batch, skipped, _skipped, _isDue) = ([.. _newest], _skipped, 0, false);
            _newest.Clear();
        }

        var data = new { Skipped = skipped, Rows = batch.Select(MessageRow.Of) };
        body.Append(ServerSentEvents.Event(null, JsonSerializer.SerializeToUtf8Bytes(data, JsonSerializerOptions.Web)));
        return true;
    }

    public void OnDeliveries()
    {
        lock (_batchGate)
        {
            var wasEmpty = _newest.Count == 0;
            while (Session.Take() is { } delivery)
            {
                for (var i = 0; i < delivery.Count; i++)
                {
                    Keep(delivery[i]);
                }
            }

            if (wasEmpty && _newest.Count > 0)
            {
                _ = SendSoonAsync();
            }
        }
    }

    public void OnEnded(SessionEnd end) => response.End();

    private void Keep(Message message)
    {
        // What a client sends to /service is for the application's own code, and may be a password.
        if (message.IsService)
        {
            return;
        }

        _newest.Enqueue(message);
        if (_newest.Count > MostInBatch)
        {
            _newest.Dequeue();
            _skipped++;
        }
    }

    private async Task SendSoonAsync()
    {
        await Task.Delay(s_batchEvery, time);
        lock (_batchGate)
        {
            _isDue = true;
        }

        response.Wake();
    }
}
