namespace Belfry;

/// <summary>For work that makes its token only if it is asked for one.</summary>
internal static class CancelledSource
{
    /// <summary>Takes the place of the work's own source at its end, so that a token which is asked for later is cancelled too.</summary>
    public static CancellationTokenSource Instance { get; } = Create();

    private static CancellationTokenSource Create()
    {
        var source = new CancellationTokenSource();
        source.Cancel();
        return source;
    }
}
