using Belfry.Sessions;

namespace Belfry.Http;

/// <summary>What a door does with a <see cref="StreamedResponse"/>. Its methods may run on an event loop, so they must not block.</summary>
internal interface IResponseSource
{
    /// <summary>False if writing takes too long for an event loop.</summary>
    bool SuitsLoops => true;

    /// <summary>Whether the body, once it has ended, must not be taken for whole.</summary>
    bool IsBroken => false;

    /// <summary>Comes before the first write, with the lane that suits what carries the response.</summary>
    void OnOpen(Lane lane);

    /// <summary>Appends some of what is waiting, and says whether there may be more.</summary>
    bool WritePending(ref PooledBuffer body);

    /// <summary>The response is over, or could not be started. Called once.</summary>
    void OnClosed();
}
