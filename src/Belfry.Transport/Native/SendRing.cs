using System.Runtime.InteropServices;

namespace Belfry.Transport.Native;

/// <summary>
/// An io_uring that makes many sends in one system call. Each is told not to wait, so all are over when the call returns,
/// and it holds on to no buffer or socket. The offsets are those of <c>linux/io_uring.h</c>. For one thread.
/// </summary>
internal sealed unsafe partial class SendRing : IDisposable
{
    private const int SetUpCall = 425, EnterCall = 426;
    private const int EntryBytes = 64, CompletionBytes = 16;

    private readonly int _ring;
    private readonly (nint Address, nint Length) _queues;
    private readonly (nint Address, nint Length) _entries;
    private readonly uint* _submitHead;
    private readonly uint* _submitTail;
    private readonly uint* _completeHead;
    private readonly uint* _completeTail;
    private readonly byte* _completions;
    private readonly uint _submitMask;
    private readonly uint _completeMask;
    private int _added;

    private SendRing(int ring, uint* parameters, (nint, nint) queues, (nint, nint) entries)
    {
        (_ring, _queues, _entries) = (ring, queues, entries);
        var start = (byte*)_queues.Address;
        _submitHead = (uint*)(start + parameters[10]);
        _submitTail = (uint*)(start + parameters[11]);
        _completeHead = (uint*)(start + parameters[20]);
        _completeTail = (uint*)(start + parameters[21]);
        _completions = start + parameters[25];
        (_submitMask, _completeMask) = (parameters[0] - 1, parameters[1] - 1);
        for (uint i = 0; i <= _submitMask; i++)
        {
            ((uint*)(start + parameters[16]))[i] = i;
        }
    }

    /// <summary>Null where the kernel is older than 5.18, or forbids it, as Docker does by default.</summary>
    public static SendRing? TryCreate(int mostSends)
    {
        const uint SubmitAllDespiteErrors = 1 << 7;
        var parameters = stackalloc uint[30];
        parameters[2] = SubmitAllDespiteErrors;
        var ring = (int)syscall(SetUpCall, mostSends, (nint)parameters, 0, 0, 0, 0);
        if (ring < 0)
        {
            return null;
        }

        var queues = Map(ring, 0, Math.Max(parameters[16] + (parameters[0] * 4), parameters[25] + (parameters[1] * CompletionBytes)));
        var entries = Map(ring, 0x10000000, parameters[0] * EntryBytes);
        if (queues.Address != -1 && entries.Address != -1)
        {
            return new SendRing(ring, parameters, queues, entries);
        }

        Release(ring, queues, entries);
        return null;
    }

    /// <summary>The bytes must be pinned until <see cref="SendAll"/> has returned.</summary>
    public void Add(int socket, ReadOnlySpan<byte> bytes)
    {
        const byte Send = 26;
        const uint DoNotWait = 0x40;
        var entry = (byte*)_entries.Address + (((*_submitTail + (uint)_added) & _submitMask) * EntryBytes);
        entry[0] = Send;
        *(int*)(entry + 4) = socket;
        *(void**)(entry + 16) = System.Runtime.CompilerServices.Unsafe.AsPointer(ref MemoryMarshal.GetReference(bytes));
        *(int*)(entry + 24) = bytes.Length;
        *(uint*)(entry + 28) = DoNotWait | Libc.NoSignal;
        *(long*)(entry + 32) = _added++;
    }

    /// <summary>Makes the sends that were added, giving each one's result as <see cref="Libc.Send"/> would.</summary>
    /// <returns>How many it made. If the kernel is short of memory, the rest are the caller's to make.</returns>
    public int SendAll(Span<int> results)
    {
        const int WaitForCompletions = 1;
        var first = *_submitTail;
        Volatile.Write(ref *_submitTail, first + (uint)_added);
        _ = syscall(EnterCall, _ring, _added, 0, 0, 0, 0);
        var made = (int)((*_submitTail = Volatile.Read(ref *_submitHead)) - first);
        _added = 0;

        for (var left = made; left > 0; left--)
        {
            while (*_completeHead == Volatile.Read(ref *_completeTail))
            {
                _ = syscall(EnterCall, _ring, 0, 1, WaitForCompletions, 0, 0);
            }

            var completion = _completions + ((*_completeHead & _completeMask) * CompletionBytes);
            results[(int)*(long*)completion] = *(int*)(completion + 8) is var sent and not (-Libc.WouldBlock or -Libc.Interrupted) ? sent : 0;
            Volatile.Write(ref *_completeHead, *_completeHead + 1);
        }

        return made;
    }

    public void Dispose() => Release(_ring, _queues, _entries);

    private static (nint Address, nint Length) Map(int ring, nint offset, uint length)
    {
        const int ReadAndWrite = 3, Shared = 1;
        return (mmap(0, (nint)length, ReadAndWrite, Shared, ring, offset), (nint)length);
    }

    private static void Release(int ring, params (nint Address, nint Length)[] mappings)
    {
        foreach (var (address, length) in mappings.Where(mapping => mapping.Address != -1))
        {
            _ = munmap(address, length);
        }

        Libc.Close(ring);
    }

    [LibraryImport("libc")]
    private static partial nint syscall(nint number, nint first, nint second, nint third, nint fourth, nint fifth, nint sixth);

    [LibraryImport("libc")]
    private static partial nint mmap(nint address, nint length, int protection, int flags, int descriptor, nint offset);

    [LibraryImport("libc")]
    private static partial int munmap(nint address, nint length);
}
