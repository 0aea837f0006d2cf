namespace Belfry.SocketIo;

/// <summary>Paces a move that looks again and again whether a session is ready for it. That is rare, so nothing is kept to signal it.</summary>
internal sealed class ShortWait
{
    private static readonly TimeSpan s_step = TimeSpan.FromMilliseconds(10);

    private int _stepsLeft = 300;

    /// <summary>Waits a moment. False once about three seconds have been spent so.</summary>
    public async Task<bool> AgainAsync()
    {
        await Task.Delay(s_step);
        return --_stepsLeft > 0;
    }
}
