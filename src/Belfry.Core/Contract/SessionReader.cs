using System.Runtime.CompilerServices;
using System.Threading.Channels;
using Belfry.Sessions;

namespace Belfry.Contract;

/// <summary>A session whose one reader awaits its deliveries. The reader never resumes on the publisher's thread.</summary>
internal sealed class SessionReader : ISessionHandler
{
    private readonly Channel<bool> _signal = Channel.CreateBounded<bool>(1);
    private bool _hasReader;

    public SessionReader(BrokerApi broker, Caller caller, string door) => (Door, Session) = (door, broker.CreateSession(this, caller));

    public Session Session { get; }

    public string Door { get; }

    public string? Transport { get; init; }

    /// <summary>True when there is something to take; false once the session has ended and there is no more.</summary>
    public async ValueTask<bool> WaitAsync(CancellationToken cancellationToken)
    {
        while (!Session.HasDeliveries && await _signal.Reader.WaitToReadAsync(cancellationToken))
        {
            _signal.Reader.TryRead(out _);
        }

        return Session.HasDeliveries;
    }

    /// <summary>Every message, for in-process code. Leaving the loop ends the session, and an end by the server throws.</summary>
    public async IAsyncEnumerable<Message> ReadAllAsync([EnumeratorCancellation] CancellationToken cancellationToken)
    {
        if (Interlocked.Exchange(ref _hasReader, true))
        {
            throw new InvalidOperationException("A subscription has one reader. Subscribe again for another.");
        }

        try
        {
            while (await WaitAsync(cancellationToken))
            {
                var delivery = Session.Take();
                for (var i = 0; i < delivery?.Count; i++)
                {
                    cancellationToken.ThrowIfCancellationRequested();
                    yield return delivery[i];
                }
            }
        }
        finally
        {
            Session.Close(SessionEnd.Left);
        }

        if (Session.End is { IsFailure: true } end)
        {
            throw new BelfryException(end.Text);
        }
    }

    public void OnDeliveries() => _signal.Writer.TryWrite(true);

    public void OnEnded(SessionEnd end) => _signal.Writer.TryComplete();
}
