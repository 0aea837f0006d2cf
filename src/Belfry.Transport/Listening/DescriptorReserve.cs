using Belfry.Transport.Native;

namespace Belfry.Transport.Listening;

/// <summary>
/// Keeps the last descriptors from clients. The .NET runtime needs some to start a thread or load an assembly, and does
/// not recover from having none. The kernel hands out the lowest free number, so a high one means that all below are taken.
/// </summary>
internal sealed partial class DescriptorReserve(ILogger logger)
{
    private const int Reserved = 96;
    private const int WarnEveryMs = 10_000;

    private readonly long _limit = NativeTransport.IsSupported ? Libc.DescriptorLimit : long.MaxValue;
    private long _nextWarning;

    /// <summary>How many of the reserved descriptors the <see cref="Overflow"/> may hold.</summary>
    public int Lendable => Math.Max(Size / 4, 1);

    private int Size => (int)Math.Min(Reserved, _limit / 4);

    public bool Covers(long descriptor) => descriptor >= _limit - Size;

    /// <summary>False if the process itself has used so much of the reserve that none can be spared.</summary>
    public bool MayLend(long descriptor) => descriptor < _limit - (Size / 6);

    public void Warn()
    {
        if (Environment.TickCount64 >= _nextWarning)
        {
            _nextWarning = Environment.TickCount64 + WarnEveryMs;
            LogExhausted(_limit);
        }
    }

    [LoggerMessage(LogLevel.Warning, "New connections are being turned away: the process may open only {Limit} files (ulimit -n).")]
    private partial void LogExhausted(long limit);
}
