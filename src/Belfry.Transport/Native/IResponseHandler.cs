namespace Belfry.Transport.Native;

/// <summary>How far a response's body has come.</summary>
internal enum BodyState
{
    Open,
    Whole,

    /// <summary>It ends here, and the client must not take it for whole.</summary>
    Broken,
}

/// <summary>What gives a <see cref="NativeResponse"/> its body. Its methods run on an event loop, so they must not block.</summary>
internal interface IResponseHandler
{
    /// <summary>Comes before any other call.</summary>
    void OnOpen(NativeResponse response);

    /// <summary>Appends what is waiting, until there is no more or the buffer holds that many bytes.</summary>
    BodyState WritePending(ref PooledBuffer body, int enough);

    /// <summary>The connection has ended. Called once.</summary>
    void OnClosed();
}
