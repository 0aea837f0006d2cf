using System.Threading.Channels;
using Belfry.Access;

namespace Belfry.Sessions;

/// <summary>A session whose one reader awaits its deliveries. The reader never resumes on the publisher's thread.</summary>
internal sealed class PulledSession(Broker broker, Caller caller) : Session(broker, caller)
{
    private readonly Channel<bool> _signal = Channel.CreateBounded<bool>(1);

    /// <summary>True when there is something to take; false once the session has ended and there is no more.</summary>
    public async ValueTask<bool> WaitAsync(CancellationToken cancellationToken)
    {
        while (!HasDeliveries && await _signal.Reader.WaitToReadAsync(cancellationToken))
        {
            _signal.Reader.TryRead(out _);
        }

        return HasDeliveries;
    }

    protected override void OnDeliveries() => _signal.Writer.TryWrite(true);

    protected override void OnEnded(SessionEnd end) => _signal.Writer.TryComplete();
}
