using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Belfry.Transport;

/// <summary>
/// Asks the processor for objects that are about to be used. A fan-out visits each connection's few objects once, after the
/// kernel has pushed them out of the cache, and waiting for them one by one was a tenth of what a delivery cost.
/// </summary>
internal static class CpuCache
{
    private const int LineBytes = 64;

    /// <summary>Only a hint, which reads nothing: it does no harm if the object is null, is shorter, or moves meanwhile.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void Prefetch(object? target, int lines)
    {
        var address = (byte*)Unsafe.As<object?, nint>(ref target);
        for (var line = 0; Sse.IsSupported && line < lines; line++)
        {
            Sse.Prefetch0(address + (line * LineBytes));
        }
    }
}
