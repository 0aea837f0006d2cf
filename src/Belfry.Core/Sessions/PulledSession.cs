using System.Runtime.CompilerServices;
using System.Threading.Channels;
using Belfry.Access;
using Belfry.Messages;

namespace Belfry.Sessions;

/// <summary>A session whose one reader awaits its deliveries. The reader never resumes on the publisher's thread.</summary>
internal sealed class PulledSession(Broker broker, Caller caller, string door) : Session(broker, caller)
{
    private readonly Channel<bool> _signal = Channel.CreateBounded<bool>(1);
    private bool _hasReader;

    public override string Door => door;

    /// <summary>True when there is something to take; false once the session has ended and there is no more.</summary>
    public async ValueTask<bool> WaitAsync(CancellationToken cancellationToken)
    {
        while (!HasDeliveries && await _signal.Reader.WaitToReadAsync(cancellationToken))
        {
            _signal.Reader.TryRead(out _);
        }

        return HasDeliveries;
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
                var delivery = Take();
                for (var i = 0; i < delivery?.Count; i++)
                {
                    cancellationToken.ThrowIfCancellationRequested();
                    yield return delivery[i];
                }
            }
        }
        finally
        {
            Close(SessionEnd.Left);
        }

        if (End is { IsFailure: true } end)
        {
            throw new BelfryException(end.Text);
        }
    }

    protected override void OnDeliveries() => _signal.Writer.TryWrite(true);

    protected override void OnEnded(SessionEnd end) => _signal.Writer.TryComplete();
}
