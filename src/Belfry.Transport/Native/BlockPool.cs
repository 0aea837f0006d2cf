using System.Buffers;

namespace Belfry.Transport.Native;

/// <summary>
/// The shared pool, as Kestrel expects a pool to behave. Kestrel asks for zero bytes when it means a block of the usual
/// size, and the shared pool would give it just that: a body written before its headers then has nowhere to go.
/// </summary>
internal sealed class BlockPool : MemoryPool<byte>
{
    private const int BlockBytes = 4096;

    public static BlockPool Instance { get; } = new();

    public override int MaxBufferSize => Shared.MaxBufferSize;

    public override IMemoryOwner<byte> Rent(int minBufferSize = -1) => Shared.Rent(Math.Max(minBufferSize, BlockBytes));

    protected override void Dispose(bool disposing)
    {
    }
}
