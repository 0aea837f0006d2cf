using System.Numerics;

namespace Belfry.Telemetry;

/// <summary>A total that every event loop adds to. Threads write to separate cache lines, and only a reader visits them all.</summary>
internal readonly struct StripedCount()
{
    // 128 bytes apart, since processors fetch lines in pairs. The first stripe is left to the array's length, which all read.
    private const int Stride = 16;

    private static readonly int s_mask = (int)BitOperations.RoundUpToPowerOf2((uint)Math.Min(2 * Environment.ProcessorCount, 64)) - 1;

    private readonly long[] _stripes = new long[(s_mask + 2) * Stride];

    public long Value => _stripes.Sum();

    public void Add(long amount) => Interlocked.Add(ref _stripes[((Environment.CurrentManagedThreadId & s_mask) + 1) * Stride], amount);
}
